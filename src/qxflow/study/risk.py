"""How many simulations measure the reserve's uncertainty."""

from pydantic import Field

from qxflow.study.section import Section


class Risk(Section):
    simulations: int = Field(10_000, ge=100)
