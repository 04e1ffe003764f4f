"""Runs of consecutive ages or years, and how a report writes them: 60-63, 70."""

import numpy as np

from qxflow.core.arrays import Booleans, Integers

Spans = tuple[tuple[int, int], ...]


def spans(first: Integers, last: Integers, chosen: Booleans) -> Spans:
    """The chosen bands, neighbours joined."""
    joined: list[tuple[int, int]] = []
    for start, end in zip(first[chosen].tolist(), last[chosen].tolist(), strict=True):
        if joined and start <= joined[-1][1] + 1:
            start = joined.pop()[0]
        joined.append((start, end))
    return tuple(joined)


def written(ages: Spans) -> str:
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in ages)


def written_as_spans(values: Integers) -> str:
    """`values` are in increasing order."""
    return written(spans(values, values, np.ones(len(values), bool)))
