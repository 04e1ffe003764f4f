"""The keys of `by_segment()` lead from an experience to its reserves."""

import polars as pl
import pytest

import qxflow as q
from support import graduation
from support import plain_valuation as plain
from support.valuation import DATE, simulated_contracts

LEVELS = {("M", "yes"): 1.5, ("M", "no"): 1.0, ("F", "yes"): 0.9, ("F", "no"): 0.6}
COUNTS = pl.concat(
    graduation.counts(lambda ages, level=level: level * graduation.makeham(ages)).with_columns(
        sex=pl.lit(sex), smoker=pl.lit(smoker)
    )
    for (sex, smoker), level in LEVELS.items()
)
CONTRACTS = simulated_contracts(
    8, ages=(60, 80), smoker=pl.Series(["yes", "no"] * 4), product=pl.lit("annuity"), reversion=0.6
).with_columns(spouse_birth_date="birth_date")
QUICK = {"simulations": 100, "sizes": [], "levels": []}


def fits_by(*columns):
    parts = q.Experience.from_frame(COUNTS, segments=columns).by_segment()
    return {segment: q.fit(part, "makeham") for segment, part in parts.items()}


@pytest.mark.filterwarnings("ignore:Nothing says which segment spouses")
@pytest.mark.parametrize("columns", [(), ("sex",), ("smoker",), ("sex", "smoker")])
def test_each_life_is_valued_on_its_segments_table(columns):
    fits = fits_by(*columns)
    tables = {segment: q.close(fit.table()) for segment, fit in fits.items()}
    expected = []
    for holder in CONTRACTS.iter_rows(named=True):
        spouse = {"sex": "F" if holder["sex"] == "M" else "M", "smoker": "no"}
        own, other = (tables["/".join(life[c] for c in columns)] for life in (holder, spouse))
        expected.append(plain.reserve(holder, own, lambda t: 1.02**-t, spouse_table=other))
    valued = q.value_contracts(
        CONTRACTS, tables, 0.02, DATE, reference={"M": "TGH 05", "F": "TGF 05"}
    )
    assert valued.contracts["reserve"].to_list() == pytest.approx(expected)
    assert not valued.contracts["reserve_reference"].has_nulls()
    risk = q.reserve_risk(CONTRACTS, fits, 0.02, DATE, **QUICK)
    assert risk.estimation.reserve == pytest.approx(sum(expected))


def test_keys_that_match_no_contract_are_refused():
    fits, wrong = fits_by("sex"), {1: "TGH 05", 2: "TGF 05"}
    with pytest.raises(q.InputError, match=r"`table` \(1, 2\) is the sex of a contract"):
        q.value_contracts(CONTRACTS, wrong, 0.02, DATE)
    with pytest.raises(q.InputError, match="No key of `reference`"):
        q.reserve_risk(CONTRACTS, fits, 0.02, DATE, reference=wrong, **QUICK)
    with pytest.raises(q.InputError, match="No key of `fit`"):
        q.reserve_risk(CONTRACTS, {1: fits["M"]}, 0.02, DATE, **QUICK)
