"""What is added up over batches of contracts."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from qxflow.valuation.timeline import Timeline


@dataclass
class Tally:
    """Totals over contracts: sums by name, and the expected cash flows of some bases.

    `lives` has the numbers of some lives of a total: enough to tell whether it may be shown.
    """

    sums: defaultdict[tuple[str, ...], float] = field(default_factory=lambda: defaultdict(float))
    timelines: defaultdict[str, Timeline] = field(default_factory=lambda: defaultdict(Timeline))
    lives: defaultdict[tuple[str, ...], set[int]] = field(default_factory=lambda: defaultdict(set))

    def __getitem__(self, name: str | tuple[str, ...]) -> float:
        return self.sums.get(name if isinstance(name, tuple) else (name,), 0.0)

    def add(self, *name: str, value: float | np.number) -> None:
        self.sums[name] += float(value)

    def absorb(self, other: "Tally") -> None:
        for name, value in other.sums.items():
            self.sums[name] += value
        for basis, timeline in other.timelines.items():
            self.timelines[basis] += timeline
        for name, lives in other.lives.items():
            self.lives[name] |= lives
