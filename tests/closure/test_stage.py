import math
import pickle

import numpy as np
import pytest
from scipy.special import logit

from qxflow.core.errors import InputError
from qxflow.core.findings import Level
from qxflow.references.catalogue import reference
from support.closure import MEN, WOMEN, close_stage, fitted, makeham_qx, study_with, surface


def codes(closed):
    return {finding.code: finding.level for finding in closed.findings}


def test_the_released_table_equals_a_plain_loop():
    table = fitted(20, 90)
    frame = close_stage({MEN: table}, closure={"young": False}).release_frames()["table"]
    qx = list(table.qx)
    c = math.log(qx[-1]) / (130 - 90) ** 2
    qx += [math.exp(c * (130 - age) ** 2) for age in range(91, 131)]
    lx = [100_000.0]
    for rate in qx:
        lx.append(lx[-1] * (1 - rate))
    assert frame.columns == ["sex", "age", "qx", "lower", "upper", "lx", "ex"]
    assert frame["age"].to_list() == list(range(20, 131))
    np.testing.assert_allclose(frame["qx"], qx, rtol=1e-14)
    np.testing.assert_allclose(frame["lx"], lx[:-1], rtol=1e-12)
    np.testing.assert_allclose(
        frame["ex"], [sum(lx[i + 1 :]) / lx[i] for i in range(111)], rtol=1e-12
    )


def test_a_portfolio_aged_30_to_70_gives_a_table_for_every_age():
    closed = close_stage({MEN: fitted(30, 70)}, data_ages=(20, 70), reference="TH 00-02")
    result = closed.segments[MEN]
    assert (result.table.first_age, result.table.closed) == (0, True)
    assert (result.closer.method, result.table.fitted_ages) == ("reference", (30, 70))
    assert codes(closed) == {"closure_along_reference": Level.NOTE}


@pytest.mark.parametrize(("youngest", "level"), [(20, Level.WARNING), (30, Level.NOTE)])
def test_without_a_reference_young_ages_take_a_national_shape(youngest, level):
    closed = close_stage({WOMEN: fitted(30, 70)}, data_ages=(youngest, 70))
    table, national = closed.segments[WOMEN].table, reference("TF 00-02")
    shift = logit(makeham_qx(30)) - logit(national.qx[30])
    np.testing.assert_allclose(logit(table.qx[:30]), logit(national.qx[:30]) + shift)
    np.testing.assert_array_equal(table.qx[30:71], makeham_qx(range(30, 71)))
    assert codes(closed)["closure_early"] == Level.ALERT
    assert codes(closed)["closure_national_young_ages"] == level


def test_a_projection_takes_its_young_ages_from_the_graduation():
    result = close_stage({MEN: fitted(0, 89)}, {MEN: surface()}, (0, 89)).segments[MEN]
    np.testing.assert_allclose(result.surface.period(2000).qx[:45], makeham_qx(range(45)))
    assert (np.diff(result.surface.qx[30]) < 0).all()


def test_young_ages_may_follow_another_reference_or_none():
    def young(**closure):
        closed = close_stage({MEN: fitted(30, 85)}, reference="TGH 05", closure=closure)
        assert not closed.findings
        return closed.segments[MEN].closer.young_reference

    assert young().name == "TGH 05"
    assert young(young_reference="TD 88-90").name == "TD 88-90"
    assert young(young=False) is None


def test_methods_joins_and_options_go_by_segment():
    closure = {
        "method": {"M": {"method": "mechanical", "order": 2}, "F": "coale_kisker"},
        "join": {"M": 82},
        "omega": 115,
    }
    closed = close_stage({MEN: fitted(20, 90), WOMEN: fitted(20, 90, 0.7)}, closure=closure)
    men, women = closed.segments[MEN], closed.segments[WOMEN]
    assert (men.table.fitted_ages, men.table.last_age) == ((20, 82), 115)
    assert list(men.closing.parameters) == ["a1", "a2"]
    assert women.table.rates(110) == pytest.approx(1 - math.exp(-0.8))


@pytest.mark.parametrize("enforced", [False, True])
def test_enforced_coherence_holds_at_the_closed_ages(enforced):
    tables = {MEN: fitted(40, 80), WOMEN: fitted(40, 100, 0.95)}
    result = close_stage(tables, graduation={"enforce_coherence": enforced})
    closed = result.segments
    assert ("women_lowered_to_men" in codes(result)) == enforced
    men, women = closed[MEN].table, closed[WOMEN].table
    assert (women.qx <= men.qx).all() == enforced
    assert women.closed
    assert ((women.lower <= women.qx) & (women.qx <= women.upper)).all()
    np.testing.assert_allclose(closed[WOMEN].closer.rates(tables[WOMEN].qx), women.qx)


def test_women_above_men_at_closed_adult_ages_are_warned_of():
    tables = {MEN: fitted(60, 90), WOMEN: fitted(60, 90, 0.95)}
    assert "women_above_men" not in codes(close_stage(tables, closure={"young": False}))
    # At young ages, men of the reference are far above its women; here they swap.
    closed = close_stage(tables, reference={"M": "TF 00-02", "F": "TH 00-02"})
    women, men = (closed.segments[sex].table.rates(25) for sex in (WOMEN, MEN))
    assert women > men
    assert codes(closed)["women_above_men"] == Level.WARNING


def test_none_stops_with_the_data_and_gives_no_life_expectancy():
    closed = close_stage({MEN: fitted(30, 70)}, reference="TH 00-02", closure={"method": "none"})
    frame = closed.release_frames()["table"]
    assert frame["age"].to_list() == list(range(30, 71))
    assert frame["ex"].null_count() == len(frame)
    assert not closed.findings


def test_a_projection_is_closed_and_becomes_the_basis():
    closed = close_stage({MEN: fitted(50, 89)}, {MEN: surface(), WOMEN: surface()}, (50, 89))
    frames = closed.release_frames()
    assert frames["projection"].columns == ["sex", "age", "year", "qx", "lower", "upper"]
    assert len(frames["projection"]) == 2 * 131 * 41
    assert closed.segments[MEN].basis.generational
    # Without a graduation, the period table is the projection's for the study's year.
    women = closed.segments[WOMEN]
    np.testing.assert_array_equal(women.table.qx, women.surface.period(2020).qx)


def test_the_result_keeps_its_closer_and_two_other_closures():
    table = fitted(30, 85)
    closed = pickle.loads(pickle.dumps(close_stage({MEN: table}, reference="TH 00-02")))
    result = closed.segments[MEN]
    np.testing.assert_allclose(result.closer.rates(table.qx), result.table.qx, rtol=1e-13)
    assert len(result.alternatives) == 2
    for other in result.alternatives.values():
        assert other.closed
        assert other.rates(50) == result.table.rates(50)
        assert other.rates(100) != result.table.rates(100)


def test_deaths_left_out_of_the_fit_are_set_against_the_closure():
    result = close_stage({MEN: fitted(30, 85)}, reference="TH 00-02").segments[MEN]
    young, old = result.evidence.young, result.evidence.old
    np.testing.assert_allclose(result.evidence.crude["qx"], makeham_qx(range(20, 96)))
    assert (young.first, young.last, old.first, old.last) == (20, 29, 86, 95)
    actual = sum(4e-4 + 2.5e-5 * 1.1**x for x in range(86, 96))
    expected = sum(-math.log(1 - result.table.rates(x)) for x in range(86, 96))
    assert old.lower < old.ratio == pytest.approx(actual / expected)


@pytest.mark.parametrize(("level", "warned"), [(1.0, False), (0.7, True), (1.4, True)])
def test_a_closure_far_from_the_deaths_beyond_it_is_warned_of(level, warned):
    closed = close_stage({MEN: fitted(20, 85, level)})
    assert ("closure_off_the_data" in codes(closed)) == warned


@pytest.mark.parametrize(("level", "warned"), [(1.0, False), (3.0, True)])
def test_young_ages_far_from_the_deaths_below_the_fit_are_warned_of(level, warned):
    closed = close_stage({MEN: fitted(25, 95, level)}, reference="TH 00-02")
    assert ("young_ages_off_the_data" in codes(closed)) == warned


def test_a_segment_that_the_closure_does_not_suit_takes_the_default():
    tables = {MEN: fitted(20, 90), WOMEN: fitted(20, 70, 0.7)}
    closed = close_stage(tables, closure={"method": "coale_kisker"}, reference="TH 00-02")
    assert [closed.segments[s].closer.method for s in tables] == ["coale_kisker", "reference"]
    (alert,) = (finding for finding in closed.findings if finding.level == Level.ALERT)
    assert (alert.code, alert.segment) == ("closure_by_default", WOMEN)
    assert "coale_kisker needs" in str(alert)


def test_a_segment_that_takes_the_default_keeps_its_young_reference():
    tables = {MEN: fitted(20, 90), WOMEN: fitted(20, 70, 0.7)}
    closure = {"method": "coale_kisker", "young_reference": "TD 88-90"}
    women = close_stage(tables, closure=closure, reference="TH 00-02").segments[WOMEN]
    assert (women.closer.method, women.closer.young_reference.name) == ("reference", "TD 88-90")


def test_a_closure_that_suits_no_segment_stops_the_run():
    with pytest.raises(InputError, match=r"\[closure\] for F: coale_kisker needs .* has 30-70"):
        close_stage({WOMEN: fitted(30, 70)}, closure={"method": "coale_kisker"})


@pytest.mark.parametrize(
    ("closure", "said"),
    [
        ({"method": "coale_kiskr"}, "Did you mean 'coale_kisker'"),
        ({"methd": "none"}, "Did you mean 'method'"),
        ({"omgea": 120}, "Did you mean 'omega'"),
        ({"method": "coale_kisker", "omega": 120}, "coale_kisker takes no option 'omega'"),
        ({"omega": 500}, "'omega' of denuit_goderniaux cannot be 500"),
        ({"method": {"method": "mechanical", "order": 4}}, "'order' of mechanical cannot be 4"),
        ({"method": {"method": "reference", "reference": "TGH 05"}}, r"directly under \[closure\]"),
        ({"young_reference": "TD 88"}, "Did you mean 'TD 88-90'"),
        ({"by": "cohorts"}, "Did you mean 'cohort'"),
    ],
)
def test_a_wrong_setting_is_refused_on_loading(closure, said):
    with pytest.raises(InputError, match=said):
        study_with(closure=closure)


def test_settings_survive_the_manifest():
    study = study_with(closure={"method": {"M": "jaumain"}, "order": 2, "young_reference": 954})
    assert study_with(closure=study.model_dump(mode="json")["closure"]).closure == study.closure
