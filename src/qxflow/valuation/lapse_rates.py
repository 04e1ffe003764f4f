"""The study's own rates at which contracts lapse, as a release's file and back."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from qxflow.core.segments import split, stack
from qxflow.valuation.assumptions import Exits
from qxflow.valuation.settings import Valuation

LAPSE_RATES = "lapse_rates"


def rates_taken(exits: Exits, valuation: Valuation) -> dict[str, pl.DataFrame]:
    """No file unless some product lapses by experience."""
    frames = {}
    for segment, own in exits.items():
        rows = [
            (name, duration, float(rate))
            for name in valuation.exits_taken(own)
            for duration, rate in enumerate(own.get(name, ()), 1)
        ]
        if rows:
            schema = {"decrement": str, "duration": int, "rate": float}
            frames[segment] = pl.DataFrame(rows, schema, orient="row")
    return {LAPSE_RATES: stack(frames)} if frames else {}


def exits_in(frame: pl.DataFrame, segments: Sequence[str]) -> Exits:
    return {
        segment: {
            str(name): np.array(rows["rate"])
            for (name,), rows in part.partition_by("decrement", as_dict=True).items()
        }
        for segment, part in split(frame, segments).items()
    }
