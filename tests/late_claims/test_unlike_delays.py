import datetime as dt

import numpy as np
import polars as pl
import pytest

from support.spells import run_stages

START, END = dt.date(2021, 1, 1), dt.date(2024, 12, 31)


def developed(products, seed=0, as_of=END, **settings):
    """Each product is its number of deaths, its mean delay, and the last days that they fall in."""
    rng, parts = np.random.default_rng(seed), []
    for name, (deaths, delay, days) in products.items():
        died = np.datetime64(END) - rng.integers(0, days, deaths)
        report = died + rng.exponential(delay, deaths).astype(int)
        parts.append(pl.DataFrame({"end": died, "report_date": report, "product": name}))
    spells = pl.concat(parts).with_columns(
        birth_date=dt.date(1950, 1, 1),
        start=START,
        died=pl.col("report_date") <= as_of,
        by_product="product",
        sex=pl.Series(rng.choice(["F", "M"], sum(map(len, parts)))),
    )
    spells = spells.with_columns(by_sex="sex")
    return run_stages(spells, START, END, as_of=as_of, segments=("sex", "product"), **settings)


UNLIKE = {"quick": (500, 20, 1400), "slow": (500, 120, 1400)}


@pytest.mark.parametrize("settings", [{}, {"period": "year"}, {"by": "sex"}])
def test_pooled_segments_with_unlike_delays_are_warned_of(settings):
    findings = developed(UNLIKE, **settings).developed.findings
    [finding] = [finding for finding in findings if finding.code == "delays_differ"]
    assert 'Add "product" to `by`' in str(finding)


def test_delays_that_are_developed_apart_or_long_over_are_not_warned_of():
    assert "delays_differ" not in developed(UNLIKE, by="product").codes
    assert "delays_differ" not in developed(UNLIKE, as_of=dt.date(2026, 12, 31)).codes


@pytest.mark.parametrize("period", ["month", "year"])
def test_equal_delays_seldom_raise_an_alarm(period):
    # Only the quick deaths of a young product are known yet.
    products = {"old": (1500, 120, 1400), "young": (500, 120, 200), "small": (15, 120, 1400)}
    runs = (developed(products, seed, period=period) for seed in range(50))
    assert sum("delays_differ" in run.codes for run in runs) <= 1
