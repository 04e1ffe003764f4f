import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qxflow.core.errors import InputError
from qxflow.graduation.graduate import graduate
from qxflow.graduation.registry import LAWS
from qxflow.life_tables.completion import to_experience
from qxflow.life_tables.settings import Completion
from qxflow.references.catalogue import reference
from support.closure import study_with
from support.data import case

QUADRATIC = {"method": "polynomial", "degree": 2}


def complete(frame, segments=(), **settings):
    completion = Completion.model_validate(settings)
    done = to_experience(pl.DataFrame(frame, strict=False), segments, completion, LAWS)
    rates = done.experience.frame.with_columns(hazard=pl.col("deaths") / pl.col("exposure"))
    return rates, {finding.code for finding in done.findings}, done.release_frames()["life_tables"]


def algerian_survivors():
    raw = case("algeria/survivors_raw").drop("radix")
    long = raw.unpivot(index=["sex", "year"], variable_name="age", value_name="lx")
    return long.with_columns(pl.col("age").str.strip_prefix("l").cast(int), qx=None)


def moroccan_bands(sex="male"):
    table = case("morocco/abridged_tables").filter(period="2009-2010")
    return table.select("age", qx=f"nqx_{sex}")


def test_the_algerian_tables_are_rescaled_and_filled_as_recomputed():
    _, codes, tables = complete(algerian_survivors(), ["sex"], degree={"male": 1, "female": 2})
    both = case("algeria/survivors_completed").join(tables, on=["sex", "year", "age"])
    assert len(both) == len(tables) == 2 * 32 * 5
    np.testing.assert_allclose(both["lx"], both["recomputed"], atol=0.0051)
    assert both["filled"].to_list() == both["is_filled"].cast(bool).to_list()
    reproduced = both.filter(reproduced=1)
    np.testing.assert_allclose(reproduced["lx"], reproduced["printed"], atol=0.6)
    men = both.filter(pl.col("age") > 60, sex="male", filled=True)
    assert (len(men), ((men["lx"] - men["printed"]).abs() <= 0.6).sum()) == (38, 32)
    assert "life_tables_filled" in codes


def test_the_algerian_log_hazards_come_from_a_quadratic():
    printed = case("algeria/survivors_completed").filter(sex="male")
    rates, *_ = complete(printed.select("year", "age", lx="printed"), expansion=QUADRATIC)
    assert rates["age"].unique().to_list() == list(range(60, 80))
    both = case("algeria/annex_log_hazard").join(rates, on=["age", "year"])
    np.testing.assert_allclose(both["hazard"].log(), both["recomputed"], atol=1e-8)
    assert (len(both), ((both["hazard"].log() - both["printed"]).abs() <= 0.005).sum()) == (
        140,
        129,
    )
    alpha = case("algeria/annex_alpha").join(
        rates.group_by("age").agg(pl.col("hazard").log().mean()), on="age"
    )
    np.testing.assert_allclose(alpha["hazard"], alpha["recomputed"], atol=1e-8)
    np.testing.assert_allclose(alpha["hazard"], alpha["printed"], atol=0.0065)


def test_a_published_table_gives_no_interval():
    experience = to_experience(moroccan_bands(), (), Completion(), LAWS).experience
    assert not experience.sampled
    assert graduate(experience, "makeham", ages=(30, 90)).table().lower is None


@pytest.mark.parametrize("columns", [["qx"], ["lx"], ["lx", "qx"]])
def test_a_complete_table_comes_back_as_it_is(columns):
    qx = reference("TV 88-90").qx
    frame = {"qx": qx, "lx": 1e4 * np.cumprod([1, *(1 - qx[:-1])])}
    rates, codes, _ = complete({"age": range(111), **{c: frame[c] for c in columns}})
    np.testing.assert_allclose(-np.expm1(-rates["hazard"].to_numpy()), qx[:-1], rtol=1e-9)
    np.testing.assert_allclose(rates["deaths"] / rates["initial_exposure"], qx[:-1], rtol=1e-9)
    assert not codes


def test_monotone_expansion_is_near_the_table_that_was_abridged():
    qx = reference("TF 00-02").qx
    ages = [0, 1, *range(5, 101, 5)]
    rates, *_ = complete({"age": ages, "lx": np.cumprod([1, *(1 - qx)])[ages]})
    error = np.abs(-np.expm1(-rates["hazard"].to_numpy()) / qx[:100] - 1)
    assert error[40:].max() < 0.02
    assert error.max() < 0.25


@given(st.lists(st.floats(1e-4, 0.9), min_size=1, max_size=12), st.sampled_from([0, 60]))
def test_monotone_expansion_keeps_every_band(qx, first):
    ages = first + 5 * np.arange(len(qx) + 1)
    rates, *_ = complete({"age": ages, "qx": [*qx, 1.0]})
    hazard = rates["hazard"].to_numpy()
    assert (hazard > 0).all()
    np.testing.assert_allclose(-np.expm1(-hazard.reshape(-1, 5).sum(axis=1)), qx, rtol=1e-8)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_heligman_pollard_expands_the_moroccan_table(sex):
    rates, *_ = complete(moroccan_bands(sex), expansion="heligman_pollard")
    refit = case("morocco/heligman_pollard_refit_rates").filter(sex=sex)
    by_band = np.add.reduceat(rates["hazard"].to_numpy(), refit["age"].to_numpy())
    np.testing.assert_allclose(-np.expm1(-by_band), refit["nqx_fitted"], rtol=1e-3)


def test_a_law_that_misses_the_bands_is_warned_of():
    assert "life_tables_expansion_off" in complete(moroccan_bands(), expansion="gompertz")[1]


def test_a_graduation_that_is_not_a_law_cannot_expand_a_table():
    with pytest.raises(InputError, match="'spline' is not a method of expansion"):
        study_with(completion={"expansion": "spline"})


def test_bands_can_be_left_for_a_graduation():
    rates, codes, _ = complete(moroccan_bands(), expansion="none")
    assert rates["width"].to_list() == [1, 4, *[5] * 18]
    nqx = -np.expm1(-(rates["hazard"] * rates["width"]).to_numpy())
    np.testing.assert_allclose(nqx, moroccan_bands()["qx"][:-1])
    assert codes == {"life_tables_banded"}


def test_a_missing_row_does_not_widen_its_neighbour():
    ages = np.delete(np.arange(40, 60), 7)
    rates, _, tables = complete({"age": ages, "qx": -np.expm1(-1e-4 * 1.1**ages)})
    np.testing.assert_allclose(rates["hazard"], 1e-4 * 1.1 ** np.arange(40, 60))
    assert tables.filter("filled")["age"].to_list() == [47]
    _, _, tables = complete(moroccan_bands().filter(pl.col("age") != 50))
    assert tables.filter("filled").select("age", "width").rows() == [(50, 5)]
    assert tables.filter(age=45)["qx"].item() == pytest.approx(0.01187)


def test_yearly_rates_at_every_fifth_age():
    ages = np.arange(60, 81, 5)
    rates, *_ = complete({"age": ages, "qx": -np.expm1(-1e-4 * 1.1**ages)}, qx_over="year")
    np.testing.assert_allclose(rates["hazard"], 1e-4 * 1.1 ** np.arange(60, 81))


def test_missing_years_of_rates_are_filled_or_left():
    frame = {"year": [2000, 2000, 2004, 2004, 2004], "age": [60, 61, 60, 61, 62]}
    frame["qx"] = [0.014, 0.018, 0.010, 0.014, 0.02]
    _, codes, tables = complete(frame)
    filled = tables.filter("filled", year=2001)
    np.testing.assert_allclose(filled["qx"], [0.013, 0.017])
    assert codes == {"life_tables_filled", "life_tables_gaps"}
    rates, codes, _ = complete(frame, fill=False)
    assert (rates["year"].unique().sort().to_list(), codes) == ([2000, 2004], {"life_tables_gaps"})


@pytest.mark.parametrize(
    ("frame", "settings", "said"),
    [
        (
            {"age": [60, 65, 70], "lx": [9, 7, 8], "year": 2001},
            {},
            "rising survivors at age 70 in 2001",
        ),
        ({"age": [60, 61], "qx": [0.1, 12.5]}, {}, "outside 0 to 1 at age 61"),
        ({"age": [60, 60], "qx": [0.1, 0.2]}, {}, "several values at age 60"),
        ({"age": [60, 61], "qx": [0.1, 0.2], "year": [2000, None]}, {}, "no whole `year`"),
        ({"age": [60], "lx": [100]}, {}, "no rate under 1"),
        ({"age": [60, 61, 62], "lx": [9, None, 7], "qx": [None, 0.1, None]}, {}, "only `lx`"),
        ({"age": [60, 65], "lx": [9, 7]}, {"ages": [70, 80]}, "No row is within"),
        (
            {"age": [60, 65, 70], "lx": [99, 98, 40]},
            {"expansion": QUADRATIC},
            "no probability of death at age 60",
        ),
        (
            {"year": [1, 1, 2, 2, 9], "age": [60, 65, 60, 65, 60], "lx": [10, 7, 10, 9, 10]},
            {},
            "trend of degree 1 gives rising survivors at age 65 in 3",
        ),
    ],
)
def test_an_impossible_table_names_its_cell(frame, settings, said):
    with pytest.raises(InputError, match=said):
        complete(frame, **settings)


@pytest.mark.parametrize(
    ("expansion", "said"),
    [
        ("makehm", "Did you mean 'makeham'"),
        ({"method": "monotone", "degree": 2}, "takes no option"),
    ],
)
def test_a_wrong_expansion_is_refused_on_loading(expansion, said):
    with pytest.raises(InputError, match=said):
        study_with(completion={"expansion": expansion})


def gompertz_table(year, step, quantity="qx"):
    """Its hazard at an age is `gompertz_hazard`."""
    ages = np.arange(60, 91, step)
    hazard = gompertz_hazard(np.arange(60, 101), year)
    lx = np.exp(-np.append(0, hazard.cumsum()))
    values = lx[ages - 60] if quantity == "lx" else 1 - lx[ages - 60 + step] / lx[ages - 60]
    return pl.DataFrame({"year": year, "age": ages, quantity: values})


def gompertz_hazard(age, year):
    return 1e-4 * 1.1 ** (age - 20) * np.where(year == 2010, 1.01, 1)


@pytest.mark.parametrize("fill", [True, False])
@pytest.mark.parametrize(("quantity", "steps"), [("qx", (5, 1)), ("qx", (10, 5)), ("lx", (5, 1))])
def test_each_year_has_its_own_bands(quantity, steps, fill):
    wide, narrow = steps
    years = {2010: wide, 2012: narrow, 2013: narrow}
    frame = pl.concat(gompertz_table(year, step, quantity) for year, step in years.items())
    rates, codes, tables = complete(frame, fill=fill)
    for year in years:
        alone = complete(frame.filter(year=year))[0].filter(pl.col("age") < 90)
        beside = rates.filter(pl.col("age") < 90, year=year)
        np.testing.assert_allclose(beside["hazard"], alone["hazard"])
    between = rates.filter(pl.col("age").is_between(65, 85), year=2011)
    true = gompertz_hazard(between["age"].to_numpy(), 2011)
    np.testing.assert_allclose(between["hazard"], true, rtol=0.03)
    assert tables.filter(year=2010)["width"].drop_nulls().unique().to_list() == [wide]
    assert set(tables.filter("filled")["year"]) == ({2011} if fill else set())
    assert ("life_tables_mixed" in codes) == (quantity == "qx")


def test_a_row_that_one_year_lacks_is_no_band():
    frame = pl.concat(gompertz_table(year, 5) for year in (2011, 2012, 2013))
    _, codes, tables = complete(frame.remove(year=2012, age=85))
    assert tables.filter("filled").select("age", "year", "width").rows() == [(85, 2012, 5)]
    assert "life_tables_mixed" not in codes
