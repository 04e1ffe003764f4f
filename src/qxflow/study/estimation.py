"""From days and deaths to crude rates."""

from typing import Literal

from qxflow.study.section import OneOrMore, Section


class LateClaims(Section):
    method: Literal["chain_ladder", "none"] | None = None
    by: OneOrMore[str] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that each death must carry."""
        return tuple(column for column in self.by if column != "age")


class Crude(Section):
    estimator: OneOrMore[str] = ("constant_hazard",)
