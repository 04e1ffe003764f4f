"""Where the data are, and how their columns and codes are spelt."""

from qxflow.study.paths import StudyPath
from qxflow.study.rules import RowRules
from qxflow.study.section import OneOrMore


class Source(RowRules):
    path: StudyPath
    name: str | None = None
    columns: dict[str, OneOrMore[str]] = {}  # noqa: RUF012
    codes: dict[str, dict[str, OneOrMore[str]]] = {}  # noqa: RUF012
