"""The time that each graduation takes on one segment, and that its batched refits save."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from harness import Options, Row, require, seconds, timed
from portfolios import england_and_wales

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
    batched = timed(fit.refit, deaths)
    refit = partial(GRADUATIONS.call, fit.method, **held_options(fit))
    looped = timed(lambda: [refit(replace(fit.cells, deaths=row)) for row in deaths[:LOOPED]])
    pairs = zip(batched.result, looped.result, strict=False)
    gaps = [q / fresh.table().qx - 1 for q, fresh in pairs]
    return looped.seconds / LOOPED / (batched.seconds / draws), float(np.abs(gaps).max())


def row(*cells: str) -> Row:
    headings = ("Method", "One fit", "Batched refits, times as fast as a loop", "Largest gap")
    return Row("catalogue", dict(zip(headings, cells, strict=True)))


def measure(options: Options) -> Iterator[Row]:
    segment = england_and_wales().select(ages=(30, 100), years=(2011, 2011))
    whole = timed(partial(compare, segment, reference=REFERENCE))
    for method, fit in whole.result.fits.items():
        given = {"reference": REFERENCE} if method in RELATIONAL else {}
        one = timed(partial(GRADUATIONS.call, method, fit.cells, **given), runs=3)
        ratio, gap = against_a_loop(fit, 100 if options.quick else 10_000)
        # A moving average's refits are centred on the fit, so they differ by its bias.
        agree = gap <= 1e-3 or method == "moving_average"
        require(agree, f"The refits of {method} differ from fresh fits by {gap:.1e}.")
        yield row(f"`{method}`", seconds(one.seconds), f"{ratio:,.0f}", f"{gap:.0e}")
    yield row("All, with their tests and the selection", seconds(whole.seconds), "", "")
