"""Findings: the alerts, warnings and notes that a study or the library gives the actuary."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

from qxflow.core.catalogue import Level as Level
from qxflow.core.catalogue import catalogue
from qxflow.core.languages import Language
from qxflow.core.messages import Message
from qxflow.core.segments import Segment

# A fact that may move the level of mortality, or the reserve, by more than this is not assumed.
MATERIAL_EFFECT = 0.02


@dataclass(frozen=True)
class Effect:
    """By about what share a finding may move the `level` of mortality and the `reserve`."""

    level: float | None = None
    reserve: float | None = None

    @property
    def largest(self) -> float:
        return max(abs(self.level or 0.0), abs(self.reserve or 0.0))

    def rounded(self, digits: int = 4) -> "Effect":
        """Without signs, nor the last digits, on which two processors may differ."""
        shares = (self.level, self.reserve)
        return Effect(*(s if s is None else round(abs(float(s)), digits) for s in shares))

    @property
    def remark(self) -> Message | None:
        """The sentence, for an effect that is large enough to show in it."""
        shown = self.rounded(3)
        return shown.sentence if shown.largest else None

    @property
    def sentence(self) -> Message:
        level, reserve = abs(self.level or 0.0), abs(self.reserve or 0.0)
        if level and reserve:
            return Message(
                "It may move the level of mortality by {level:.1%} and the reserve by "
                "{reserve:.1%}.",
                level=level,
                reserve=reserve,
            )
        if reserve:
            return Message("It may move the reserve by {reserve:.1%}.", reserve=reserve)
        return Message("It may move the level of mortality by {level:.1%}.", level=level)


@dataclass(frozen=True, init=False)
class Finding:
    """One `fact` about this study, without personal data, under a `code` of the catalogue.

    The catalogue gives its level and remedy. A finding states its own level where that depends
    on its size, and its own remedy where that names this study's values.
    """

    code: str
    fact: Message
    level: Level
    segment: Segment | None
    remedy: Message | None
    effect: Effect

    def __init__(
        self,
        code: str,
        fact: Message,
        level: Level | None = None,
        segment: Segment | None = None,
        remedy: Message | None = None,
        effect: Effect | None = None,
    ) -> None:
        entry = catalogue()[code]
        level = entry.level if level is None else level
        remedy = remedy or (entry.remedy if entry.calls_for_action else None)
        vars(self).update(code=code, fact=fact, level=level, segment=segment, remedy=remedy)
        vars(self).update(effect=effect or Effect())

    @property
    def message(self) -> Message:
        if self.remedy is None:
            return self.fact
        return Message("{first} {second}", first=self.fact, second=self.remedy)

    def exceeds(self, limit: float = MATERIAL_EFFECT) -> bool:
        """Whether it is a doubt that the user can settle, and that may cost more than this."""
        return catalogue()[self.code].stops and self.effect.largest > limit

    def about(self, segment: Segment) -> "Finding":
        return replace(self, segment=segment)

    @property
    def text(self) -> Message:
        """The message, after the segment that it is about."""
        if self.segment is None or not self.segment.columns:
            return self.message
        return Message("{segment}: {text}", segment=self.segment.label, text=self.message)

    def render(self, language: Language = "en") -> str:
        return self.text.render(language)

    def __str__(self) -> str:
        return self.render()


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    """The gravest first, then those that may cost most, and otherwise as they came."""
    return sorted(findings, key=lambda finding: (finding.level, -finding.effect.rounded().largest))


class QxflowWarning(UserWarning):
    """A finding of the library. `qxflow explain` says more of its `code`."""

    def __init__(self, text: str, code: str = "") -> None:
        super().__init__(text)
        self.code = code


def warn(findings: Iterable[Finding], depth: int = 1) -> None:
    """What a study would warn of, as Python warnings. The user's call is `depth` frames up."""
    for finding in findings:
        if finding.level < Level.NOTE:
            warnings.warn(QxflowWarning(str(finding), finding.code), stacklevel=depth + 2)
