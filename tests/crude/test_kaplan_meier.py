import datetime as dt

import numpy as np
import polars as pl
import pytest

from qxflow.core.errors import InputError
from qxflow.crude.estimating import crude_rates
from support.data import case, data_file


def lives(*rows):
    return pl.DataFrame(list(rows), schema=["entry_age", "exit_age", "died"], orient="row")


@pytest.mark.parametrize("ages", ["printed_{}_age", "{}_age_from_dates"])
def test_the_french_case_on_exact_ages(ages):
    frame = case("france/km_lives").select(
        entry_age=ages.format("entry"),
        exit_age=ages.format("exit"),
        died=pl.col("status") == "dead",
    )
    rate = crude_rates(frame, "kaplan_meier").filter(age=80).row(0)
    assert rate == pytest.approx((80, 2 / 7, 0, 2 / 7 + 1.959964 * 0.1707469442), abs=1e-7)


def test_the_french_case_as_dated_extracts():
    frame = case("france/km_lives").with_columns(died=pl.col("status") == "dead")
    rates = crude_rates(frame, "kaplan_meier", start=dt.date(1990, 1, 1), end=dt.date(1992, 1, 1))
    assert rates.filter(age=80)["qx"].item() == pytest.approx(0.2653061224, abs=1e-10)


def test_a_life_that_enters_as_another_dies_is_not_at_risk_but_one_that_leaves_is():
    frame = lives((60.0, 60.5, True), (60.5, 61.0, False), (60.0, 60.5, False))
    assert crude_rates(frame, "kaplan_meier")["qx"].to_list() == pytest.approx([0.5])


def test_intervals_keep_a_width_where_nobody_or_everybody_dies():
    rates = crude_rates(lives((60.0, 61.5, True)), "kaplan_meier")
    assert rates["qx"].to_list() == [0, 1]
    assert (rates["lower"] < rates["upper"]).all()
    assert crude_rates(lives((60.0, 61.0, False)), "kaplan_meier")["qx"].to_list() == [0]


def test_impossible_ages_are_refused():
    with pytest.raises(InputError, match="an exit before entry in 1 of the rows, first in row 2"):
        crude_rates(lives((60.0, 61.0, False), (60.0, 59.0, True)))


@pytest.mark.parametrize("sex", "MF")
def test_agrees_with_lifelines_on_the_canadian_annuitants(sex):
    from lifelines import KaplanMeierFitter

    entry, died = pl.col(f"EntryAge{sex}"), pl.col(f"IsDead{sex}") == 1
    followed = pl.when(died).then(f"DeathTime{sex}").otherwise("AnnuityExpiredM")
    frame = (
        pl.read_csv(data_file("canadian_annuitants.csv"), infer_schema_length=None)
        .select(entry_age=entry, exit_age=entry + followed, died=died)
        .filter(pl.col("exit_age") > 55)
    )
    peer = KaplanMeierFitter().fit(
        frame["exit_age"].to_numpy(), frame["died"].to_numpy(), entry=frame["entry_age"].to_numpy()
    )
    ages = np.arange(56, 96)
    survival = peer.survival_function_at_times(np.append(ages, 96)).to_numpy()
    greenwood = np.diff(peer._cumulative_sq_.asof(np.append(ages, 96.0)).to_numpy())
    qx = 1 - survival[1:] / survival[:-1]
    rates = crude_rates(frame, "kaplan_meier").filter(pl.col("age").is_between(56, 95))
    assert rates["qx"].to_numpy() == pytest.approx(qx, abs=1e-12)
    upper = np.minimum(qx + 1.959963984540054 * (1 - qx) * np.sqrt(greenwood), 1)
    assert rates["upper"].to_numpy()[qx > 0] == pytest.approx(upper[qx > 0], abs=1e-10)
