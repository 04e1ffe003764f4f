"""What each closure does to an annuity when the data end early, and the gain of closing at once."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from accuracy import REFERENCES, show
from harness import Options, Row, seconds, timed
from portfolios import Curve, held_out_curves, tuning_curves

import qxflow
from qxflow.closure.closing import closing
from qxflow.closure.registry import CLOSURES
from qxflow.core.conventions import hazard_to_qx

FIRST_AGE, WHOLE, LAST_AGES = 40, 98, (60, 70, 85)
METHODS = [name for name in CLOSURES if name != "none"]


def up_to(curve: Curve, last_age: int) -> qxflow.Table:
    ages = np.arange(FIRST_AGE, last_age + 1)
    return qxflow.Table(ages, hazard_to_qx(curve.hazard[ages]))


def annuity(curve: Curve, last_age: int, method: str, **options: Any) -> float:
    settings = {"reference": REFERENCES[curve.sex], "sex": curve.sex, **options}
    closed = closing(up_to(curve, last_age), method, **settings)
    return float(qxflow.annuity(closed.table, 65, 0.02))


def errors(curves: list[Curve]) -> pl.DataFrame:
    truths = np.array([annuity(curve, WHOLE, "denuit_goderniaux") for curve in curves])
    rows = []
    choices: dict[str, dict[str, Any]] = {f"`{name}`": {"method": name} for name in METHODS}
    choices["`reference`, slope 1"] = {"method": "reference", "slope_limits": (1, 1)}
    for label, choice in choices.items():
        row = {"closure": label}
        for last_age in LAST_AGES:
            try:
                gaps = [annuity(curve, last_age, **choice) for curve in curves] / truths - 1
                row[f"data to {last_age}"] = f"{gaps.min():+.1%} to {gaps.max():+.1%}"
            except qxflow.InputError:
                row[f"data to {last_age}"] = "declines"
        rows.append(row)
    return pl.DataFrame(rows)


def measure(options: Options) -> Iterator[Row]:
    curve, draws = tuning_curves()[0], 50 if options.quick else 2_000
    table = up_to(curve, 85)
    rates = table.qx * np.random.default_rng(0).lognormal(0, 0.02, (draws, len(table.qx)))
    for method in METHODS:
        closer = closing(table, method, reference=REFERENCES[curve.sex]).closer
        together = timed(closer.rates, rates)
        one_by_one = timed(partial(list, map(closer.rates, rates)))
        np.testing.assert_allclose(together.result, one_by_one.result, rtol=1e-4)
        cells = {
            "Closure": f"`{method}`",
            f"{draws:,} tables at once": seconds(together.seconds),
            "Times as fast as a loop": f"{one_by_one.seconds / together.seconds:.0f}",
        }
        yield Row("closure", cells)


def main() -> None:
    curves = tuning_curves() + held_out_curves()
    show(f"Error of the annuity at 65 and 2%, on {len(curves)} national curves", errors(curves))


if __name__ == "__main__":
    main()
