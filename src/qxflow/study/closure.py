"""How to close the table."""

from qxflow.study.section import BySegment, Section


class Closure(Section):
    method: BySegment[str] | None = None
