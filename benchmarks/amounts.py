"""How often mortality is found to differ by amount, when it does not and when it does.

python benchmarks/amounts.py --portfolios 2000
"""

import argparse
import itertools

import numpy as np
import polars as pl

import qxflow
from qxflow.core.arrays import Floats
from qxflow.graduation.amounts_against_lives import significant_difference

YEARS, SLOPE = 8, 0.1
# The logarithms of the amounts.
AMOUNTS = {
    "Lognormal, 0.5": lambda rng, size: rng.normal(0, 0.5, size),
    "Lognormal, 1": lambda rng, size: rng.normal(0, 1, size),
    "Lognormal, 2": lambda rng, size: rng.normal(0, 2, size),
    "Pareto, 1.5": lambda rng, size: rng.exponential(1 / 1.5, size),
}
LIVES = (400, 2_500, 20_000)
ELASTICITY = -0.2


def experience(rng: np.random.Generator, logs: Floats, elasticity: float) -> qxflow.Experience:
    """A closed book, whose hazard goes as the amount to the power `elasticity`."""
    years = np.arange(YEARS)
    ages = rng.integers(60, 85, len(logs))[:, None] + years
    hazard = 0.02 * np.exp(SLOPE * (ages - 70) + elasticity * (logs - logs.mean())[:, None])
    waits = rng.exponential(1 / hazard)
    dies = waits < 1
    alive = np.cumsum(dies, axis=1) - dies == 0
    deaths, exposure, amount = dies * alive, np.minimum(waits, 1) * alive, np.exp(logs)[:, None]
    measures = {
        "deaths": deaths,
        "exposure": exposure,
        "deaths_amount": deaths * amount,
        "exposure_amount": exposure * amount,
        "exposure_amount_squared": exposure * amount**2,
    }
    cell = (ages * YEARS + years).ravel()
    sums = {name: np.bincount(cell, values.ravel()) for name, values in measures.items()}
    age, year = np.divmod(np.arange(cell.max() + 1), YEARS)
    return qxflow.Experience(pl.DataFrame({"age": age, "year": year, **sums}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--portfolios", type=int, default=2000)
    portfolios, rng = parser.parse_args().portfolios, np.random.default_rng(0)
    for (name, draw), lives in itertools.product(AMOUNTS.items(), LIVES):
        for elasticity, count in ((0, portfolios), (ELASTICITY, portfolios // 10)):
            alerts = deaths = 0.0
            for _ in range(count):
                cells = experience(rng, draw(rng, lives), elasticity)
                alerts += significant_difference(cells) is not None
                deaths += cells.total("deaths")
            print(f"{name}, {deaths / count:,.0f} deaths, power {elasticity}: {alerts / count:.1%}")


if __name__ == "__main__":
    main()
