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

from qxflow.arrays import Floats, Integers
from qxflow.experience import Experience
from qxflow.graduation.fitting import graduate
from qxflow.monitoring.basis import Basis
from qxflow.monitoring.expected import expected_cells
from qxflow.monitoring.ratios import p_values
from qxflow.monitoring.verdict import judge

AGES = np.tile(np.arange(60, 95), 2)
SEXES = np.repeat(["F", "M"], len(AGES) // 2)
HAZARD = 0.004 * np.exp(0.105 * (AGES - 60)) * np.where(SEXES == "M", 1.6, 1.0)
LIVES = np.exp(-0.5 * ((AGES - 68) / 11) ** 2)
EXPECTED = 1000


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


if __name__ == "__main__":
    main()
