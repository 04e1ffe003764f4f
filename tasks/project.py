"""Carry mortality on into the future."""

from qxflow.graduation.result import Graduated
from qxflow.projection import fitting
from qxflow.projection.result import Projected, SegmentProjection
from qxflow.study.projection import Projection
from qxflow.tasks.stage import stage


@stage(gives="projected")
def project(graduated: Graduated, projection: Projection | None, period: int) -> Projected:
    if projection is None:
        return Projected()
    segments = {}
    for segment, graduation in graduated.segments.items():
        choices = projection.methods and projection.methods.of(segment)
        method, options = (choices[0].method, choices[0].options) if choices else ("lee_carter", {})
        fit = fitting.project(graduation.experience, method, **options)
        table = fit.table(projection.until or period + 131 - graduation.table.first_age)
        segments[segment] = SegmentProjection(selected=fit, table=table)
    return Projected(segments=segments)
