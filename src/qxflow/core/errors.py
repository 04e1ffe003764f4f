"""Failures that a user can mend. Their text never quotes a name, identifier or birth date."""

import difflib
from collections.abc import Iterable

from qxflow.core.messages import Message, Text


class QxflowError(Exception):
    """An expected failure: its text gives the cause, then the remedy.

    One that a report may quote, as its `message`, is given messages rather than strings.
    """

    exit_status = 2

    def __init__(self, cause: Text, remedy: Text = "") -> None:
        super().__init__(cause, remedy)
        self.cause = str(cause)
        self.remedy = str(remedy)
        self.message = (
            Message("{first} {second}", first=cause, second=remedy)
            if remedy
            else Message("{cause}", cause=cause)
        )

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


class InputError(QxflowError, ValueError):
    """The study, a file or an argument cannot be used."""


class MissingFileError(InputError):
    """An input is not there, perhaps not yet: a scheduled run waits for it."""


class GateError(QxflowError):
    """A quality gate stopped the run."""

    exit_status = 3

    def __init__(self, cause: str, remedy: str = "", report: str = "") -> None:
        super().__init__(cause, remedy)
        self.report = report


class UnexpectedError(QxflowError):
    """A fault in qxflow itself, whose details stay in a private file."""

    exit_status = 70


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    choices = list(known)
    by_case = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_case, n=1)
    if nearest:
        return f"Did you mean '{by_case[nearest[0]]}'?"
    return f"Use one of: {', '.join(choices)}." if choices else "Remove it."
