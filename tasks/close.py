"""Carry each segment's table, and its projection, to the ages that have no fit."""

from qxflow.closure.close_one_segment import Unclosed
from qxflow.closure.close_segments import close_portfolio
from qxflow.closure.result import Closed
from qxflow.closure.settings import Closure
from qxflow.graduation.graduate_segments import at_every_age
from qxflow.graduation.result import Graduated
from qxflow.graduation.selecting import Selected
from qxflow.graduation.settings import Graduation
from qxflow.projection.result import Projected
from qxflow.references.choice import references_for
from qxflow.references.settings import References
from qxflow.tasks.stage import stage


@stage(gives="closed")
def close(
    selected: Selected,
    graduated: Graduated,
    projected: Projected,
    graduation: Graduation,
    closure: Closure,
    reference: References | None,
    period: int,
) -> Closed:
    experiences = selected.experience.by_segment()
    unclosed = {}
    for segment in sorted({*graduated.segments, *projected.segments}):
        projection = projected.segments.get(segment)
        unclosed[segment] = Unclosed(
            graduated.segments.get(segment),
            at_every_age(experiences[segment], graduation, segment).experience,
            graduation.weight,
            references_for(reference, segment, selected.experience.age_basis),
            projection.table if projection else None,
            projection.reference if projection else None,
        )
    closed = close_portfolio(unclosed, closure, period)
    return closed.with_select_factors({s: fitted.factors for s, fitted in selected.factors.items()})
