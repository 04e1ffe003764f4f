"""The time that each graduation takes on one segment, and that its batched refits save."""

import argparse
import time
from dataclasses import replace

import numpy as np
import polars as pl
from portfolios import DATA

from qxflow import Experience
from qxflow.graduation.comparison import compare
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.registry import GRADUATIONS, RELATIONAL

REFERENCE = "TH 00-02"
LOOPED = 3


def held_options(fit: GraduationFit) -> dict[str, object]:
    """What a refit holds, so that a fresh fit has the same answer to give."""
    values = fit.parameters
    options = {name: values[name] for name in ("lambda", "r", "s", "reference") if name in values}
    if fit.method == "spline":
        options["knots"] = tuple(value for name, value in values.items() if name[0] == "k")
    return options


def against_a_loop(fit: GraduationFit, draws: int) -> tuple[float, float]:
    """How many times faster the batch is than fresh fits, and the largest relative gap."""
    deaths = fit.redraw(np.random.default_rng(0), draws)
    start = time.process_time()
    batched = fit.refit(deaths)
    middle = time.process_time()
    looped = [
        GRADUATIONS.call(fit.method, replace(fit.cells, deaths=row), **held_options(fit))
        for row in deaths[:LOOPED]
    ]
    ratio = (time.process_time() - middle) / LOOPED / ((middle - start) / draws)
    gaps = [q / fresh.table().qx - 1 for q, fresh in zip(batched, looped, strict=False)]
    return ratio, float(np.abs(gaps).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer refits")
    draws = 100 if parser.parse_args().quick else 10_000
    england = Experience.from_frame(pl.read_csv(DATA / "england_wales_male.csv"))
    segment = england.select(ages=(30, 100), years=(2011, 2011))
    start = time.process_time()
    comparison = compare(segment, reference=REFERENCE)
    whole = time.process_time() - start
    print(f"England and Wales, men, 2011, ages 30 to 100; seconds of CPU; {draws:,} refits.\n")
    print(
        "| Method | Fit | Deviance | Refits against a loop | Largest gap |\n|---|---|---|---|---|"
    )
    for method, fit in comparison.fits.items():
        options = {"reference": REFERENCE} if method in RELATIONAL else {}
        start = time.process_time()
        GRADUATIONS.call(method, fit.cells, **options)
        seconds = time.process_time() - start
        ratio, gap = against_a_loop(fit, draws)
        # A moving average's refits are centred on the fit, so they differ by its bias.
        if gap > 1e-3 and method != "moving_average":
            raise SystemExit(f"The refits of {method} differ from fresh fits by {gap:.1e}.")
        print(f"| `{method}` | {seconds:.3f} | {fit.deviance:,.1f} | {ratio:,.0f}x | {gap:.0e} |")
    print(f"| All, with their tests and the selection | {whole:.2f} | | | |")


if __name__ == "__main__":
    main()
