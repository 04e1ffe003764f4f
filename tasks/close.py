"""Carry each segment's table, and its projection, to the ages that have no fit."""

from qxflow.closure.close_one_segment import Unclosed
from qxflow.closure.close_segments import close_portfolio
from qxflow.closure.result import Closed
from qxflow.closure.settings import Closure
from qxflow.graduation.graduate_segments import at_every_age
from qxflow.graduation.result import Graduated
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.result import Developed
from qxflow.projection.result import Projected
from qxflow.references.choice import references_for
from qxflow.references.settings import References
from qxflow.tasks.stage import stage


@stage(gives="closed")
def close(
    developed: Developed,
    graduated: Graduated,
    projected: Projected,
    graduation: Graduation,
    closure: Closure,
    reference: References | None,
    period: int,
) -> Closed:
    experiences = developed.experience.by_segment()
    unclosed = {}
    for segment in sorted({*graduated.segments, *projected.segments}):
        projection = projected.segments.get(segment)
        unclosed[segment] = Unclosed(
            graduated.segments.get(segment),
            at_every_age(experiences[segment], graduation, segment).experience,
            graduation.weight,
            references_for(reference, segment, developed.experience.age_basis),
            projection.table if projection else None,
            projection.reference if projection else None,
        )
    return close_portfolio(unclosed, closure, period)
