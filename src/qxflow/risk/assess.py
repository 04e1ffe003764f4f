"""Measures every risk of one portfolio, from its contracts and its fitted tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qxflow.closure.result import SegmentClosure
from qxflow.core.arrays import Floats
from qxflow.core.segments import Segment
from qxflow.risk.cautions import cautions
from qxflow.risk.estimate import Estimate
from qxflow.risk.holdings import Basis, Beside, Group, Holdings, Reduced
from qxflow.risk.prudent_factor import prudence
from qxflow.risk.result import Figures, ReserveRisk, Uncertainty
from qxflow.risk.select_error import SelectError
from qxflow.risk.settings import Risk
from qxflow.risk.simulated_lifetimes import RANKS, simulated_costs
from qxflow.risk.simulated_tables import Simulator
from qxflow.risk.spread import Spread
from qxflow.valuation.bases import Ages

# Each other size of portfolio gets this share of the simulations.
_SIZE_SHARE, _FEWEST_DRAWS = 0.1, 100


def assess(
    holdings: Holdings,
    estimates: Mapping[Segment, Estimate],
    closures: Mapping[Segment, SegmentClosure],
    reference: Basis,
    settings: Risk,
    seed: int,
) -> ReserveRisk | None:
    """None if the tables can value no contract."""
    age_basis = next(iter(holdings.tables.values())).age_basis
    bases = [reference, *map(Ages(age_basis).of_each, _other_closures(closures))]
    reduced = Reduced.of(holdings, bases, RANKS[-1])
    if not reduced.segments:
        return None
    used = {source: estimates[source] for source in reduced.sources}
    errors = {
        source: SelectError.of(reduced, source, holdings.tables[source], estimate.selection)
        for source, estimate in used.items()
        if estimate.selection
    }
    simulator, draws = Simulator(used, reduced, seed, age_basis, errors), settings.simulations
    ungrouped = replace(reduced, groups={})
    by_size, trend, prudent = {}, None, None
    if used and all(estimate.sampled for estimate in used.values()):
        counts = dict.fromkeys(settings.sizes, max(int(_SIZE_SHARE * draws), _FEWEST_DRAWS))
        for size, count in (counts | {1.0: draws}).items():
            sized = simulator if size == 1 else replace(simulator, reduced=ungrouped)
            by_size[size] = sized.refitted(settings.method, count, holdings.workspace, size)
    if settings.trend and any(estimate.has_trend for estimate in used.values()):
        trend = simulator.along_trends(draws, holdings.workspace)
    if settings.levels:
        costs = simulated_costs(holdings, reduced.largest["life"].to_numpy(), draws, seed)
        published = {segment: estimate.table for segment, estimate in estimates.items()}
        prudent = replace(prudence(holdings, ungrouped, costs, settings.levels), tables=published)
    drawn = _Drawn(reduced, closures, by_size, trend)
    risk = ReserveRisk(
        **vars(drawn.figures(reduced.segments)),
        policies=reduced.policies,
        settings=settings,
        segments={segment: drawn.figures([segment]) for segment in reduced.segments},
        groups=drawn.groups(),
        prudence=prudent,
        select=bool(errors),
        lapses=any(terms.lapse for terms in holdings.valuation.stated),
        late_claims=any(estimate.level_variance for estimate in used.values()),
        projected=any(estimate.table.generational for estimate in used.values()),
    )
    return replace(risk, findings=tuple(cautions(risk, used)))


def _other_closures(closures: Mapping[Segment, SegmentClosure]) -> list[Basis]:
    """Every segment's first alternative, then its second. One without keeps its own table."""
    others = {segment: list(closure.alternatives.values()) for segment, closure in closures.items()}
    return [
        {
            s: tables[rank] if rank < len(tables) else closures[s].basis
            for s, tables in others.items()
        }
        for rank in range(max(map(len, others.values())))
    ]


@dataclass(frozen=True)
class _Drawn:
    """The simulated changes of every segment's reserve, to be added up over some of them."""

    reduced: Reduced
    closures: Mapping[Segment, SegmentClosure]
    by_size: dict[float, Floats]
    trend: Floats | None

    def figures(self, segments: Sequence[Segment]) -> Figures:
        estimation = None
        if self.by_size:
            by_size = {
                size: size * self._reserves(segments, changes).sum(axis=0)
                for size, changes in self.by_size.items()
            }
            estimation = replace(self._uncertainty(segments, self.by_size[1]), by_size=by_size)
        return Figures(
            estimation=estimation,
            trend=None if self.trend is None else self._uncertainty(segments, self.trend),
            closures=self._closures(segments),
        )

    def groups(self) -> dict[Group, dict[str, Spread]]:
        """Over all segments."""
        drawn = {"estimation": self.by_size.get(1), "trend": self.trend}
        return {
            group: {
                name: Spread.of(reserve, reserve + changes[:, place].sum(axis=0))
                for name, changes in drawn.items()
                if changes is not None
            }
            for place, group in enumerate(self.reduced.groups, 2)
            for reserve in [float(self._central[:, place].sum())]
        }

    @cached_property
    def _central(self) -> Floats:
        return self.reduced.central[..., None]

    def _reserves(self, segments: Sequence[Segment], changes: Floats) -> Floats:
        """(Compared, rest) by draws."""
        rows = [self.reduced.segments.index(segment) for segment in segments]
        return np.asarray((self._central[rows, :2] + changes[rows, :2]).sum(axis=0))

    def _uncertainty(self, segments: Sequence[Segment], changes: Floats) -> Uncertainty:
        compared, rest = self._reserves(segments, changes)
        whole = Spread.of(float(self._reserves(segments, 0 * self._central).sum()), compared + rest)
        found, beside = Uncertainty(**vars(whole)), self._beside(0, segments)
        if not beside.policies:
            return found
        return replace(
            found, compared=Spread.of(beside.experience, compared), reference=beside.other
        )

    def _closures(self, segments: Sequence[Segment]) -> dict[str, Beside]:
        methods = [list(self.closures[segment].alternatives) for segment in segments]
        found = {}
        for rank in range(max(map(len, methods))):
            names = dict.fromkeys(own[rank] for own in methods if rank < len(own))
            found[" / ".join(names)] = self._beside(rank + 1, segments)
        return found

    def _beside(self, basis: int, segments: Sequence[Segment]) -> Beside:
        return sum((self.reduced.beside[basis, segment] for segment in segments), Beside())
