"""How often `monitor` raises its alarm, on simulated years with a known mortality.

Each trial fits a table for each sex to simulated experience, then draws a new year and judges it.
Beside the verdict stands the usual test: exact Poisson at 5% on the total, which takes the
table for the truth.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats, Integers
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment
from qxflow.graduation.graduate import graduate
from qxflow.monitoring.basis import Basis
from qxflow.monitoring.expected import expected_cells
from qxflow.monitoring.ratios import p_values
from qxflow.monitoring.verdict import judge
from qxflow.projection.project import project

AGES = np.tile(np.arange(60, 95), 2)
SEXES = np.repeat(["F", "M"], len(AGES) // 2)
HAZARD = 0.004 * np.exp(0.105 * (AGES - 60)) * np.where(SEXES == "M", 1.6, 1.0)
LIVES = np.exp(-0.5 * ((AGES - 68) / 11) ** 2)
EXPECTED = 1000
PROJECTIONS = (
    ("lee_carter_parametric", 1000, 0.0),
    ("lee_carter", 1000, 0.02),
    ("lee_carter", 50_000, 0.02),
)


@dataclass(frozen=True)
class Scenario:
    name: str
    factor: Callable[[Integers], Floats | float] = lambda ages: 1.0
    share_known: float = 1.0


UNCHANGED = Scenario("unchanged")
LATE = Scenario("unchanged, 30% of deaths not yet reported", share_known=0.7)
HIGHER = Scenario("15% higher", lambda ages: 1.15)
LOWER = Scenario("15% lower", lambda ages: 0.85)
TILTED = Scenario("tilted by 2.5% a year of age", lambda ages: np.exp(0.025 * (78 - ages)))


def drawn(deaths: float, year: int, scenario: Scenario, rng: np.random.Generator) -> Experience:
    exposure = LIVES * deaths / (LIVES * HAZARD).sum()
    mean = exposure * HAZARD * scenario.factor(AGES) * scenario.share_known
    cells = {"sex": SEXES, "age": AGES, "deaths": rng.poisson(mean), "exposure": exposure}
    frame = pl.DataFrame({**cells, "year": year, "share_known": scenario.share_known})
    return Experience(frame, ("sex",))


def alarm_rates(
    fitted_deaths: float, scenarios: list[Scenario], trials: int
) -> dict[str, tuple[float, float]]:
    """For each scenario, the share of trials with an alarm: by `monitor`, and by the usual test."""
    rng = np.random.default_rng(0)
    alarms = np.zeros((len(scenarios), 2))
    for _ in range(trials):
        past = drawn(fitted_deaths, 2020, UNCHANGED, rng).by_segment()
        bases = {segment: Basis(graduate(part).table(), part) for segment, part in past.items()}
        for position, scenario in enumerate(scenarios):
            verdict = judge(expected_cells(bases, drawn(EXPECTED, 2025, scenario, rng), 0.0))
            deaths, expected = verdict.frame.select("deaths", "expected").to_numpy()[0]
            alarms[position] += not verdict.holds, p_values(deaths, expected, np.zeros(())) < 0.05
    return {
        s.name: (ours, usual) for s, (ours, usual) in zip(scenarios, alarms / trials, strict=True)
    }


def projected_alarm_rates(method: str, deaths: float, step: float, trials: int) -> Floats:
    """The shares of alarms when the year after 20 fitted ones is unchanged, and 15% higher.

    The log of mortality falls by 1.5% a year, give or take a random `step`.
    """
    rng, alarms = np.random.default_rng(0), []
    for _ in range(trials):
        levels = np.cumsum(rng.normal(-0.015, step, 21))
        *history, now = np.exp(levels - levels[-1])
        years = [
            drawn(deaths, 2005 + n, _times(level), rng).frame for n, level in enumerate(history)
        ]
        past = Experience.from_frame(pl.concat(years))
        if (fit := project(past, method)).converged:
            bases = {Segment(): Basis(fit.table(until=2025), past)}
            newer = (drawn(deaths, 2025, _times(now * rise), rng) for rise in (1, 1.15))
            alarms.append([not judge(expected_cells(bases, year, 0.0)).holds for year in newer])
    return np.mean(alarms, axis=0)


def _times(level: float) -> Scenario:
    return Scenario("", lambda ages: level)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20 trials instead of 500")
    trials = 20 if parser.parse_args().quick else 500
    print(f"{EXPECTED:,} deaths expected in the new year; {trials:,} trials a row.\n")
    print("| Deaths behind the table | Mortality | `monitor` | Poisson test of the total |")
    print("|--:|---|--:|--:|")
    for fitted_deaths in (1000, 5000):
        rates = alarm_rates(fitted_deaths, [UNCHANGED, LATE, HIGHER, LOWER, TILTED], trials)
        for name, (ours, usual) in rates.items():
            print(f"| {fitted_deaths:,} | {name} | {ours:.1%} | {usual:.1%} |")
    print(f"\nAgainst a projection; {trials * 2 // 5:,} trials a row.\n")
    print("| Method | Deaths a year | Random step | Unchanged | 15% higher |")
    print("|---|--:|--:|--:|--:|")
    for method, deaths, step in PROJECTIONS:
        unchanged, higher = projected_alarm_rates(method, deaths, step, trials * 2 // 5)
        print(f"| `{method}` | {deaths:,} | {step:.0%} | {unchanged:.1%} | {higher:.1%} |")


if __name__ == "__main__":
    main()
