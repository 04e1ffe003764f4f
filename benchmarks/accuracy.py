"""How close the graduations come to a known truth, and how honest their intervals and tests are."""

import argparse
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import polars as pl
from harness import line, markdown
from portfolios import PROFILES, Curve, held_out_curves, portfolios, tuning_curves

from qxflow.core.cells import Cells
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.registry import DEFAULT_METHOD, GRADUATIONS, RELATIONAL
from qxflow.graduation.tests_of_fit import TESTS, assess

SIZES = (250, 1_000, 5_000)
REFERENCES = {"M": "TH 00-02", "F": "TF 00-02"}

Fitter = Callable[[Cells, Curve], Iterator[tuple[str, GraduationFit]]]


def every_method(cells: Cells, curve: Curve) -> Iterator[tuple[str, GraduationFit]]:
    for name in GRADUATIONS:
        options = {"reference": REFERENCES[curve.sex]} if name in RELATIONAL else {}
        yield f"`{name}`", GRADUATIONS.call(name, cells, **options)


def challengers(cells: Cells, curve: Curve) -> Iterator[tuple[str, GraduationFit]]:
    def smoothed(**options: object) -> GraduationFit:
        return GRADUATIONS.call(DEFAULT_METHOD, cells, **options)

    default = smoothed()
    yield "default", default
    yield "lambda taken as known", smoothed(lambda_=default.parameters["lambda"])
    yield "order 3", smoothed(order=3)
    yield "towards Makeham", smoothed(reference=GRADUATIONS.call("makeham", cells).table())
    yield "towards the reference", smoothed(reference=REFERENCES[curve.sex])


def measure(fitter: Fitter, curves: list[Curve], count: int) -> pl.DataFrame:
    """One row for each fit: its mean squared error, and the share of ages that it covers."""
    rows = []
    for curve, size in product(curves, SIZES):
        for cells in portfolios(curve, size, count, seed=0):
            for name, fit in fitter(cells, curve):
                row = {"method": name, "curve": curve.name, "deaths": f"{size:,} deaths"}
                if fit.converged:
                    table = fit.table()
                    truth = curve.hazard[table.ages]
                    qx = -np.expm1(-truth)
                    row["error"] = np.mean(np.log(fit.hazard / truth) ** 2)
                    row["covered"] = np.mean((table.lower <= qx) & (qx <= table.upper))
                rows.append(row)
    return pl.DataFrame(rows, infer_schema_length=None)


def summary(fits: pl.DataFrame, down: str) -> pl.DataFrame:
    figures = fits.group_by(down, "deaths", maintain_order=True).agg(
        pl.col("error").mean().sqrt(), pl.col("covered").mean()
    )
    cells = [f"{e:.3f}, {c:.1%}" if e else "" for e, c in figures["error", "covered"].rows()]
    table = figures.with_columns(cell=pl.Series(cells)).pivot("deaths", index=down, values="cell")
    declined = fits.group_by(down).agg(declined=pl.col("error").null_count())
    if not declined["declined"].sum():
        return table
    return table.join(declined, on=down, maintain_order="left")


def rejections(count: int) -> pl.DataFrame:
    """The share of Gompertz fits to Gompertz deaths that each test rejects at the 5% level."""
    law = Curve("Gompertz", "M", 3e-5 * 1.1 ** (np.arange(101) + 0.5))
    table = {"test": [f"`{name}`" for name in TESTS]}
    for size in SIZES:
        fits = (GRADUATIONS.call("gompertz", c) for c in portfolios(law, size, count, seed=0))
        p_values = np.array([list(map(assess(fit).p_value, TESTS)) for fit in fits])
        table[f"{size:,} deaths"] = [
            "not made" if np.isnan(p).all() else f"{np.mean(p < 0.05):.1%}" for p in p_values.T
        ]
    return pl.DataFrame(table)


def show(title: str, table: pl.DataFrame) -> None:
    print(f"\n{title}\n", markdown(table.columns, map(line, table.rows())), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few portfolios, as a smoke test")
    quick = parser.parse_args().quick
    tuning, held_out = tuning_curves(), held_out_curves()
    many, few, laws = (1, 1, 10) if quick else (25, 3, 500)
    each = f"{len(PROFILES) * many} portfolios for each curve and size"
    print("Each cell: the root mean squared error of the log hazard, then the coverage.")
    tuned, unseen = (measure(challengers, curves, many) for curves in (tuning, held_out))
    default = pl.concat([tuned, unseen]).filter(method="default")
    show(f"The default, by curve ({each})", summary(default, "curve"))
    show("Whittaker-Henderson's variants, on the tuning curves", summary(tuned, "method"))
    show("Whittaker-Henderson's variants, on the held-out curves", summary(unseen, "method"))
    curves = held_out[:1] if quick else tuning + held_out
    title = f"Every method ({len(PROFILES) * few * len(curves)} portfolios of each size)"
    show(title, summary(measure(every_method, curves, few), "method"))
    show(
        f"A true law rejected ({len(PROFILES) * laws:,} portfolios of each size)", rejections(laws)
    )


if __name__ == "__main__":
    main()
