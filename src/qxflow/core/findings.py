"""What a stage wants the actuary to know."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum

from qxflow.core.messages import Language, Message
from qxflow.core.segments import Segment


class Level(IntEnum):
    """Findings are shown in this order."""

    ALERT = 0  # said first: the result may not be fit for use
    WARNING = 1
    NOTE = 2  # in the report, not in the terminal


@dataclass(frozen=True)
class Finding:
    """One fact, without personal data. `code` is stable, for programs and tests."""

    code: str
    message: Message
    level: Level = Level.WARNING
    segment: Segment | None = None

    def about(self, segment: Segment) -> "Finding":
        return replace(self, segment=segment)

    def render(self, language: Language = "en") -> str:
        if self.segment is None or not self.segment.columns:
            return self.message.render(language)
        return Message("{segment}: {text}", segment=self.segment.label, text=self.message).render(
            language
        )

    def __str__(self) -> str:
        return self.render()


def warn(findings: Iterable[Finding], depth: int = 1) -> None:
    """What a study would warn of, as Python warnings. The user's call is `depth` frames up."""
    for finding in findings:
        if finding.level < Level.NOTE:
            warnings.warn(str(finding), stacklevel=depth + 2)
