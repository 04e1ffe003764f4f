"""How often `qxflow.analyse` finds a true driver, and how often it names one where there is none.

Each book has about 2,000 deaths. The true driver multiplies the hazard of half the lives, a decoy
is correlated with it at 0.6, and six columns of 2 to 40 values are noise.
"""

import argparse
from collections import Counter

import numpy as np
import polars as pl
from harness import line, markdown

import qxflow

LIVES = 12_000
DEATHS = 2_000
CORRELATION = 0.6
NOISE = (2, 3, 5, 8, 12, 40)


def book(generator: np.random.Generator, multiplier: float) -> pl.DataFrame:
    """One row a life, which is observed until it dies or the window ends."""
    driver = generator.random(LIVES) < 0.5
    decoy = driver ^ (generator.random(LIVES) < (1 - CORRELATION) / 2)
    effect = np.where(driver, multiplier, 1.0)
    hazard = np.exp(generator.normal(0, 0.8, LIVES))
    for _ in range(3):
        hazard *= DEATHS / -np.expm1(-hazard * effect).sum()
    lifetime = generator.exponential(1 / (hazard * effect))
    # Some values of each column are much commoner than others.
    noise = {
        f"noise_{size}": generator.choice(size, LIVES, p=generator.dirichlet([2] * size)).astype(
            str
        )
        for size in NOISE
    }
    outcome = {"deaths": lifetime < 1, "expected": hazard * np.minimum(lifetime, 1)}
    return pl.DataFrame({**noise, "decoy": decoy, "driver": driver, **outcome})


def outcomes(books: int, multiplier: float) -> dict[str, float]:
    generator, counts = np.random.default_rng([14, round(100 * multiplier)]), Counter[str]()
    for _ in range(books):
        lives = book(generator, multiplier)
        drivers = qxflow.analyse(lives, lives.columns[:-2]).drivers
        verdicts = dict(drivers.select("factor", "verdict").rows())
        named = {name for name, verdict in verdicts.items() if verdict == "driver"}
        seen = {
            "The driver ranks first": drivers["factor"][0] == "driver",
            "The driver is named": "driver" in named,
            "The decoy is said to follow it": verdicts["decoy"] == "follower",
            "Another factor is named": bool(named - {"driver"}),
            "Any factor is named": bool(named),
        }
        counts.update({outcome: int(happened) for outcome, happened in seen.items()})
    return {outcome: count / books for outcome, count in counts.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=1000)
    books = parser.parse_args().books
    driven, plain = outcomes(books, 1.3), outcomes(books, 1.0)
    rows = (line([name, f"{driven[name]:.1%}", f"{plain[name]:.1%}"]) for name in driven)
    print(markdown([f"Of {books:,} books", "A driver of 1.3", "No driver"], rows))
    if driven["The driver ranks first"] < 0.9 or plain["Any factor is named"] > 0.065:
        raise SystemExit("The driver should rank first in 90%, and 6.5% at most name a false one.")


if __name__ == "__main__":
    main()
