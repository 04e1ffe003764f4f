"""Every finding's code, with its level, what it means and what to do: one TOML file a topic."""

import tomllib
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import Any

from qxflow.core.messages import Message

# In the order of the stages.
TOPICS = {
    "reading": "Reading the files",
    "checks": "Checks on rows and lives",
    "quality": "Sources and snapshots",
    "issue": "Issue ages and exit reasons",
    "exposure": "Exposure",
    "life_tables": "Published life tables",
    "late_claims": "Late claims",
    "references": "Reference tables",
    "duration": "Policy years",
    "graduation": "Graduation",
    "projection": "Projection",
    "closure": "Closure",
    "analysis": "Analysis",
    "valuation": "Valuation",
    "risk": "Risk",
    "monitoring": "Monitoring",
}
NOTHING_TO_DO = "Nothing needs doing."


class Level(IntEnum):
    """Findings are shown in this order."""

    ALERT = 0  # said first: the result may not be fit for use
    WARNING = 1
    NOTE = 2  # in the report, not in the terminal


@dataclass(frozen=True)
class Entry:
    """`text` says what the code means, in any study. `level` is the usual one.

    `label` names what is counted, for a finding that is a count of rows or contracts. A finding
    that `stops` is a fact that the user can state: it ends the run if its effect is large.
    """

    topic: str
    level: Level
    text: str
    remedy: Message
    label: Message
    stops: bool

    @property
    def gravity(self) -> str:
        return self.level.name.lower() + ", or a stop" * self.stops

    @property
    def calls_for_action(self) -> bool:
        return self.remedy.template not in (NOTHING_TO_DO, "")


@cache
def catalogue() -> dict[str, Entry]:
    return {
        code: Entry(
            topic,
            Level[written["level"].upper()],
            written["text"],
            Message(written["remedy"]),
            Message(written.get("label", "")),
            written.get("stops", False),
        )
        for topic in TOPICS
        for code, written in _read(topic).items()
    }


def _read(topic: str) -> dict[str, dict[str, Any]]:
    return tomllib.loads((files(__name__) / f"{topic}.toml").read_text("utf-8"))
