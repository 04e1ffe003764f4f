"""How often a reserve's 95% interval holds the true reserve, and the time that its refits take."""

import argparse
import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from harness import Options, Row, seconds, timed

import qxflow
from qxflow.closure.closing import closing
from qxflow.core.arrays import Floats
from qxflow.core.conventions import qx_to_hazard
from qxflow.core.segments import Segment
from qxflow.core.workspace import Workspace
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.graduate import graduate
from qxflow.risk.estimate import Estimate
from qxflow.risk.holdings import Holdings, Reduced
from qxflow.risk.settings import Method
from qxflow.risk.spread import Spread
from qxflow.valuation.arguments import settings_of
from qxflow.valuation.interest import Interest
from qxflow.valuation.spouses import Spouses

DATE, INTEREST, ALL = dt.date(2025, 12, 31), 0.02, Segment()
TRUTH, AGES = "TH 00-02", np.arange(60, 91)
# The lives' ages, and the terms. Only the last goes beyond the fitted ages.
BENEFITS = {
    "15-year annuities": ((60, 65, 70, 75), {"term": 15}),
    "10-year term cover": ((60, 65, 70), {"product": "term", "term": 10}),
    "Whole-life annuities": ((60, 65, 70, 75, 80, 85), {}),
}


@dataclass(frozen=True)
class Case:
    """`lateness` is the standard deviation of the log of the share of deaths known."""

    deaths: int
    method: Method = "refit"
    lateness: float = 0.0


CASES = (Case(1_000), Case(20_000), Case(5_000, lateness=0.02), Case(1_000, "brass"))


def experience(case: Case, generator: np.random.Generator) -> qxflow.Experience:
    hazard = qx_to_hazard(qxflow.reference(TRUTH).rates(AGES))
    exposure = np.exp(-(((AGES - 68) / 12) ** 2))
    exposure *= case.deaths / (exposure @ hazard)
    level = generator.lognormal(-(case.lateness**2) / 2, case.lateness)
    deaths = generator.poisson(level * exposure * hazard)
    frame = pl.DataFrame({"age": AGES, "deaths": deaths, "exposure": exposure})
    return qxflow.Experience(frame, level_variance=case.lateness**2)


def contracts(ages: Sequence[int], start: dt.date = DATE) -> pl.DataFrame:
    births = [start.replace(year=start.year - age) for age in ages]
    return pl.DataFrame({"birth_date": births, "entry_date": start, "amount": 1000.0})


def estimate(fit: GraduationFit) -> Estimate:
    closed = closing(fit.table())
    return Estimate(fit, closed.closer, closed.table)


def holdings_of(rows: pl.DataFrame, table: qxflow.Table, **terms: Any) -> Holdings:
    return Holdings(
        partitions=[{ALL: rows.with_row_index("life")}.items],
        tables={ALL: table},
        spouses=Spouses(),
        valuation=settings_of(**terms),
        interest=Interest.of(INTEREST),
        date=DATE,
        workspace=Workspace(Path()),
    )


def reduced_benefits() -> Iterator[tuple[Reduced, float]]:
    """Weights serve any table of their shape, so each benefit is reduced only once."""
    table = estimate(graduate(experience(CASES[0], np.random.default_rng(0)))).table
    for ages, terms in BENEFITS.values():
        holdings = holdings_of(contracts(ages), table, **terms)
        true = holdings.reserves([{ALL: qxflow.reference(TRUTH)}])[0]
        yield Reduced.of(holdings, [{}], 0), true


def trials(case: Case, portfolios: int, draws: int) -> Floats:
    """Portfolios by benefits by: in the interval, within the quantiles, the mean's shift in sd."""
    benefits, results = list(reduced_benefits()), []
    for number in range(portfolios):
        generator = np.random.default_rng([case.deaths, number])
        own = estimate(graduate(experience(case, generator)))
        tables = own.redrawn(case.method, generator, generator.standard_normal(draws))
        for reduced, true in benefits:
            reserves = reduced.reserves({ALL: np.vstack([own.table.qx, tables])}).sum(axis=(0, 1))
            spread = Spread.of(reserves[0], reserves[1:])
            within = spread.quantile(0.025) <= true <= spread.quantile(0.975)
            results.append((spread.holds(true), within, (spread.mean - spread.reserve) / spread.sd))
    return np.array(results, dtype=np.float64).reshape(portfolios, len(benefits), -1)


def coverage(quick: bool) -> None:
    print("| Deaths | Method | Benefits | In the interval | Within the quantiles | Mean's shift |")
    print("|---:|---|---|---:|---:|---:|")
    for case in CASES:
        means = trials(case, 20 if quick else 1000, 400).mean(axis=0)
        method = case.method + (f", late claims ±{case.lateness:.0%}" if case.lateness else "")
        for name, (held, within, shift) in zip(BENEFITS, means, strict=True):
            figures = f"{held:.1%} | {within:.1%} | {shift:+.2f} sd"
            print(f"| {case.deaths:,} | {method} | {name} | {figures} |", flush=True)


def looped(fit: GraduationFit, ages: range, deaths: Floats) -> Floats:
    """The quickest plain loop: lambda is held, and all ages are valued in one call."""
    reserves = []
    for row in deaths:
        frame = pl.DataFrame({"age": AGES, "deaths": row, "exposure": fit.cells.exposure})
        refit = qxflow.fit(qxflow.Experience.from_frame(frame), lambda_=fit.parameters["lambda"])
        annuities = qxflow.annuity(qxflow.close(refit.table()), np.array(ages), INTEREST)
        reserves.append(1000 * np.sum(annuities))
    return np.array(reserves)


def measure(options: Options) -> Iterator[Row]:
    """Only a part of the loop is timed, and scaled."""
    draws, ages = 10_000, range(60, 91)
    fit = graduate(experience(Case(5_000), np.random.default_rng(0)))
    deaths = fit.redraw(np.random.default_rng(1), 50 if options.quick else 1_000)
    rows = contracts(ages, DATE + dt.timedelta(1))
    batched = partial(qxflow.reserve_risk, rows, fit, INTEREST, DATE, sizes=(), levels=())
    batched(simulations=100)
    looped(fit, ages, deaths[:1])
    ours, plain = timed(partial(batched, simulations=draws)), timed(looped, fit, ages, deaths)

    own = estimate(fit)
    reduced = Reduced.of(holdings_of(rows, own.table), [{}], 0)
    at_once = reduced.reserves({ALL: own.closer.rates(fit.refit(deaths))}).sum(axis=(0, 1))
    np.testing.assert_allclose(at_once, plain.result, rtol=1e-5)
    theirs = plain.seconds * draws / len(deaths)
    cells = {
        "Work": f"{draws:,} refits, closed and revalued",
        "Batched": seconds(ours.seconds),
        f"A loop, scaled from {len(deaths):,}": seconds(theirs),
        "Times as fast": f"{theirs / ours.seconds:.0f}",
    }
    yield Row("risk", cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    coverage(parser.parse_args().quick)


if __name__ == "__main__":
    main()
