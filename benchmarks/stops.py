"""How often sound simulated portfolios stop a run, and the smallest fault that does.

    uv run python benchmarks/stops.py

Each portfolio goes through the real stages, as far as late claims.
"""

import argparse
import datetime as dt
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

import qxflow
from qxflow.core.errors import QxflowError
from qxflow.flows.pipeline import Pipeline
from qxflow.simulation.deliveries import Delivery
from qxflow.simulation.extracts import extracts_on

START, END = dt.date(2016, 1, 1), dt.date(2023, 12, 31)
KINDS = ("steady", "small", "closed", "growing", "seasonal")
FAULTS = ("system_stops", "system_purged", "claims_stop", "joint_lives", "numbers_clash")
SHARES = (0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3)


def stop(delivery: Delivery) -> str | None:
    """Why the run stopped, if it did."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with Pipeline(delivery.write(folder, declared=False)) as pipeline:
                gates = pipeline.result("consolidated").failed_gates
                if gates:
                    return str(gates[0])
                pipeline.result("developed")
        except QxflowError as error:
            return str(error)
    return None


def sound(kind: str, seed: int) -> Delivery:
    """One, two or three systems, with or without claims, and nothing to declare."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    book = qxflow.simulate(
        int(rng.integers(150, 600) if kind == "small" else 10 ** rng.uniform(3, 4.3)),
        seed=seed,
        start=START,
        end=END,
        as_of=END + dt.timedelta(int(rng.choice([0, 90, 365]))),
        first_entry=dt.date(2014 + seed % 5, 1, 1) if kind == "growing" else None,
        entry_ages=(55, 85) if kind == "small" or seed % 2 else (30, 70),
        lapse_rate=float(rng.choice([0, 0.03, 0.15])),
        terms=(5, 20) if seed % 3 == 0 else None,
        mean_delay=float(rng.choice([10, 45, 120])),
        second_contracts=float(rng.choice([0, 0.2])),
    )
    contracts = _reshaped(book.contracts, kind, rng)
    shares = rng.dirichlet([1.0] * int(rng.integers(1, 4)))
    lives = contracts["life_id"].unique().sort()
    system = dict(zip(lives, rng.choice(len(shares), len(lives), p=shares).tolist(), strict=True))
    files = {}
    for (rank,), own in contracts.group_by(
        pl.col("life_id").replace_strict(system).alias("system")
    ):
        policies, claims = extracts_on(own, book.settings.extracted_on)
        files[f"policies_{rank}"] = policies
        if seed % 4 and claims.height:
            files[f"claims_{rank}"] = claims
    return Delivery(book.settings, dict(sorted(files.items())), {}, contracts)


def _reshaped(contracts: pl.DataFrame, kind: str, rng: np.random.Generator) -> pl.DataFrame:
    entry = pl.col("entry_date")
    if kind == "closed":
        return contracts.filter(entry < START)
    if kind == "growing":
        # New business rises by a third each year.
        first = entry.min().over("life_id")
        draw = pl.col("life_id").hash(int(rng.integers(2**31))) % 1000 / 1000
        return contracts.filter(draw < 0.75 ** (END.year - first.dt.year()))
    if kind == "seasonal":
        # Half of the summer's deaths come in the winter before, and every lapse on 31 December.
        death = pl.col("death_date")
        earlier = dt.timedelta(182)
        moved = death.dt.month().is_between(5, 9) & (death.dt.day() % 2 == 0)
        moved &= death - earlier > entry.max().over("life_id")
        return contracts.with_columns(
            pl.col("death_date", "report_date")
            - pl.when(moved).then(earlier).otherwise(dt.timedelta(0)),
            planned_exit=pl.date(pl.col("planned_exit").dt.year(), 12, 31),
        )
    return contracts


def false_stops(each: int) -> None:
    print("| Portfolios | Tried | Deaths, fewest to most | Stopped |\n|---|--:|--:|--:|")
    reasons: Counter[str] = Counter()
    for kind in KINDS:
        deliveries = [sound(kind, seed) for seed in range(each)]
        stops = [reason for delivery in deliveries if (reason := stop(delivery))]
        reasons.update(stops)
        deaths = [int(delivery.spells["died"].sum()) for delivery in deliveries]
        row = f"{min(deaths):,} to {max(deaths):,} | {len(stops)}"
        print(f"| {kind.capitalize()} | {each} | {row} |", flush=True)
    print("", *reasons, sep="\n")


def smallest_faults(seeds: int) -> None:
    print("| Fault | Deaths | Smallest share of the lives | Its effect on the level |")
    print("|---|--:|--:|--:|")
    for lives in (3_000, 30_000):
        books = [
            qxflow.simulate(
                lives, seed=seed, start=START, end=END, entry_ages=(55, 85), lapse_rate=0.08
            )
            for seed in range(seeds)
        ]
        for fault in FAULTS:
            caught = (s for s in SHARES if all(stop(book.delivered(fault, s)) for book in books))
            if (share := next(caught, None)) is None:
                print(f"| `{fault}` | {books[0].truth.deaths:,} | Over {SHARES[-1]:.0%} | |")
                continue
            effect = np.mean([_effect(book.delivered(fault, share)) for book in books])
            print(
                f"| `{fault}` | {books[0].truth.deaths:,} | {share:.0%} | {effect:+.1%} |",
                flush=True,
            )


def _effect(delivery: Delivery) -> float:
    """On actual over expected, of going on without the keys."""
    table, levels = delivery.settings.tables["M"], []
    regardless = {"quality": {"max_effect": 1, "max_lost_deaths": 1, "max_quarantined_rows": 1}}
    # Without a date, the end of a source of claims would be inferred.
    complete = {name: {"extracted_on": END} for name in delivery.keys if name.startswith("claims")}
    for keys in (regardless | complete, delivery.keys):
        with (
            tempfile.TemporaryDirectory() as folder,
            Pipeline(replace(delivery, keys=keys).write(Path(folder))) as pipeline,
        ):
            experience = pipeline.result("developed").experience
        levels.append(qxflow.actual_over_expected(experience, table)["ratio"][0])
    return levels[0] / levels[1] - 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--each", type=int, default=60, help="sound portfolios of each kind")
    parser.add_argument("--seeds", type=int, default=3, help="books that must all stop on a fault")
    options = parser.parse_args()
    if options.each:
        false_stops(options.each)
    if options.seeds:
        smallest_faults(options.seeds)
