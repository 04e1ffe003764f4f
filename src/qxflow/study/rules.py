"""Which rows count, who is the same person, and when poor data stop a run."""

from qxflow.study.section import OneOrMore, Section


class RowRules(Section):
    """The keys of a source that decide which of its rows count."""

    @property
    def filter_columns(self) -> tuple[str, ...]:
        return ()


class Linkage(Section):
    on: OneOrMore[str] = ("last_name", "first_name", "birth_date")


class Deaths(Section):
    grace_days: int = 0


class Quality(Section):
    max_quarantined_rows: float = 0.05
    max_lost_deaths: float = 0.02
