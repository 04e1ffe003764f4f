"""Reserves on simulated tables, in batches that depend on the seed and on nothing else."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial

import numpy as np

from qxflow.core.age_basis import converted
from qxflow.core.arrays import Floats
from qxflow.core.conventions import TableBasis
from qxflow.core.segments import Segment
from qxflow.core.workspace import Workspace
from qxflow.projection.fit import batch_sizes
from qxflow.risk.estimate import Estimate
from qxflow.risk.holdings import Reduced
from qxflow.risk.select_error import SelectError
from qxflow.risk.settings import Method

# The draws of one task. A batch of surfaces is some tens of megabytes.
_TABLES, _SURFACES = 1000, 200
# A batch's number, and its draws.
_Batch = tuple[int, int]


class Stream(IntEnum):
    """Each use of the seed has its own random numbers."""

    DEATHS = 101
    LATENESS = 102
    TREND = 103
    LIFETIMES = 104
    MIXING = 105
    LAPSES = 106
    SELECTION = 107


@dataclass(frozen=True)
class Simulator:
    """Gives changes from the central reserves, in the shape of `Reduced.reserves`.

    Each table drawn is put on the `age_basis` of the contracts.
    """

    estimates: Mapping[Segment, Estimate]
    reduced: Reduced
    seed: int
    age_basis: TableBasis
    select_errors: Mapping[Segment, SelectError] = field(default_factory=dict)

    def refitted(self, method: Method, draws: int, workspace: Workspace, size: float = 1) -> Floats:
        """Segments have their own deaths, and share the error of the late claims."""
        return self._in_batches(partial(self._refitted, method, size), draws, workspace)

    def along_trends(self, draws: int, workspace: Workspace) -> Floats:
        """Segments meet the same shocks: taken as independent, they would offset each other."""
        return self._in_batches(self._along_trends, draws, workspace)

    def _in_batches(
        self, simulate: Callable[[_Batch], Floats], draws: int, workspace: Workspace
    ) -> Floats:
        surfaces = any(estimate.table.generational for estimate in self.estimates.values())
        batches = enumerate(batch_sizes(draws, _SURFACES if surfaces else _TABLES))
        return np.concatenate(workspace.map(simulate, batches), axis=-1)

    def _refitted(self, method: Method, size: float, batch: _Batch) -> Floats:
        number, draws = batch

        def generator(stream: Stream, name: str = "") -> np.random.Generator:
            key = zlib.crc32(f"{name} at {size:g}".encode())
            return np.random.default_rng([self.seed, stream, number, key])

        lateness = generator(Stream.LATENESS).standard_normal(draws)
        changes = self._changes(
            (s, estimate.redrawn(method, generator(Stream.DEATHS, s.label), lateness, size))
            for s, estimate in self.estimates.items()
        )
        for segment, error in self.select_errors.items():
            more = error.changes(generator(Stream.SELECTION, segment.label), draws, size)
            # Other sizes are drawn without the groups, which come last.
            changes += more[:, : changes.shape[1]]
        return changes

    def _along_trends(self, batch: _Batch) -> Floats:
        number, draws = batch
        return self._changes(
            (segment, estimate.futures(draws, (self.seed, Stream.TREND, number)))
            for segment, estimate in self.estimates.items()
            if estimate.has_trend
        )

    def _changes(self, draws: Iterable[tuple[Segment, Floats]]) -> Floats:
        def on_basis(segment: Segment, qx: Floats) -> Floats:
            if (own := self.estimates[segment].table.age_basis) == self.age_basis:
                return qx
            return converted(qx.swapaxes(0, 1), own, self.age_basis).swapaxes(0, 1)

        return self.reduced.changes((segment, on_basis(segment, qx)) for segment, qx in draws)
