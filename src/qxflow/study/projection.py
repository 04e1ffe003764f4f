"""Which projections to fit, and how far to carry them."""

from qxflow.study.section import BySegment, MethodChoice, OneOrMore, Section


class Projection(Section):
    methods: BySegment[OneOrMore[MethodChoice]] | None = None
    until: int | None = None
