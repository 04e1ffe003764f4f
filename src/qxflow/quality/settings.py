"""Who is the same person, which deaths count, and when poor data stop a run."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field, SerializationInfo, field_serializer, field_validator

from qxflow.core.catalogue import catalogue
from qxflow.core.disclosure import FEWEST_LIVES
from qxflow.core.errors import InputError, suggestion
from qxflow.core.findings import MATERIAL_EFFECT, Finding
from qxflow.core.messages import Message
from qxflow.core.paths import StudyPath
from qxflow.core.settings import OneOrMore, Section
from qxflow.quality.checks import CHECKS, EXCLUDABLE, GATES
from qxflow.reading.filters import WITHHELD

Share = Annotated[float, Field(ge=0, le=1)]


class Linkage(Section):
    on: OneOrMore[str] = Field(("last_name", "first_name", "birth_date"), min_length=1)
    decisions: StudyPath | None = None
    placeholders: OneOrMore[str] = Field((), description="values that never link")
    max_group: int = Field(50, ge=2, description="a key shared by more identifiers never links")

    @field_serializer("placeholders")
    def _redact(self, values: tuple[str, ...], info: SerializationInfo) -> list[str]:
        return [WITHHELD] if values and (info.context or {}).get("public") else list(values)


class Deaths(Section):
    grace_days: int = Field(0, ge=0, le=3660)
    denied: Literal["count", "censor"] = "count"
    joint: Literal["first_death", "each_life"] | None = None


class OwnSuite(Section):
    """A Great Expectations suite of the study's, run on the rows of one kind of input."""

    path: StudyPath
    on: Literal["policies", "claims", "contracts", "lives", "counts", "life_tables"]


class Quality(Section):
    """A threshold left out is the one in the suites of `expectations/`."""

    max_quarantined_rows: Share | None = None
    max_lost_deaths: Share | None = None
    max_vanished_contracts: Share | None = None
    max_effect: Share = Field(MATERIAL_EFFECT, description="of a fact that the study leaves unsaid")
    accept: OneOrMore[str] = Field((), description="findings that do not stop the run")
    min_lives: int = Field(FEWEST_LIVES, ge=1, description="that share a value, for it to be shown")
    thresholds: dict[str, Share] = Field(default_factory=dict)
    stop_on: OneOrMore[str] = Field((), description="warnings that become gates")
    exclude: OneOrMore[str] = Field((), description="suspicious rows to leave out")
    suites: OneOrMore[OwnSuite] = ()

    @property
    def limits(self) -> dict[str, float]:
        """The thresholds that the study changes, by check."""
        gates = {gate: getattr(self, f"max_{gate}") for gate in GATES}
        return self.thresholds | {gate: limit for gate, limit in gates.items() if limit is not None}

    def unsettled(self, findings: Iterable[Finding]) -> list[Message]:
        """Why these findings stop the run, each with its size and what settles it."""
        return [
            Message(
                '{finding} {effect} To go on regardless, add `accept = ["{code}"]` to [quality].',
                finding=finding.text,
                effect=finding.effect.sentence,
                code=finding.code,
            )
            for finding in findings
            if finding.exceeds(self.max_effect) and finding.code not in self.accept
        ]

    @field_validator("accept")
    @classmethod
    def _check_accepted(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        stopping = [code for code, entry in catalogue().items() if entry.stops]
        for code in codes:
            if code not in stopping:
                raise InputError(f"'{code}' is no finding to accept.", suggestion(code, stopping))
        return codes

    @field_validator("thresholds", "stop_on")
    @classmethod
    def _check_names(cls, names: Any) -> Any:
        for name in names:
            if name not in CHECKS:
                raise InputError(f"'{name}' is not a check.", suggestion(name, CHECKS))
        return names

    @field_validator("exclude")
    @classmethod
    def _check_excludable(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in EXCLUDABLE:
                raise InputError(f"'{name}' cannot exclude rows.", suggestion(name, EXCLUDABLE))
        return names
