"""Exits that no decrement claims. They censor, so a decrement's rates may lack some of its own."""

from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from qxflow.core.findings import MATERIAL_EFFECT, Finding, Level
from qxflow.core.messages import Message, Plural
from qxflow.reading.codes import EXPECTED, UNCLAIMED, UNSTATED, VANISHED
from qxflow.reading.result import FileRead

_CODES_NAMED = 8
_CHANCE = 1e-6
# A source in which fewer of the contracts stay in force is one of closed contracts.
_IN_FORCE = 0.05


def exit_findings(
    exits: pl.DataFrame | None, files: Sequence[FileRead], decrements: Sequence[str]
) -> Iterator[Finding]:
    """`exits` has the `contracts` and their `days`, by `source` and `cause`."""
    if exits is None:
        return
    policies = [file for file in files if file.kind == "policies"]
    claimed = _contracts(exits, *decrements)
    for name in decrements:
        if not _contracts(exits, name):
            fact = Message("No contract ends by '{name}' within the window.", name=name)
            yield Finding("decrement_without_exits", fact)
    for (source,), own in sorted(exits.partition_by("source", as_dict=True).items()):
        read = [file for file in policies if file.source == source]
        yield from _unclaimed(own, read, claimed)
        yield from _without_cause(own, read[0].source_name, claimed)
        if _shows_deaths_only(own, exits.filter(pl.col("source") != source), decrements):
            fact = Message(
                "No contract of {source} ends other than by death, unlike those of the other "
                "sources.",
                source=read[0].source_name,
            )
            yield Finding("source_without_exits", fact)


def _contracts(exits: pl.DataFrame, *causes: str) -> int:
    return int(exits.filter(pl.col("cause").is_in(causes))["contracts"].sum())


def _unclaimed(exits: pl.DataFrame, files: Sequence[FileRead], claimed: int) -> Iterator[Finding]:
    count, doubtful = _contracts(exits, EXPECTED, UNCLAIMED), _contracts(exits, UNCLAIMED)
    if not count:
        return
    rows: Counter[str] = Counter()
    for code in (code for file in files for code in file.codes):
        if code.code and code.meaning == "other" and code.cause == UNCLAIMED:
            rows[code.code] += code.rows
    fact: Message = Plural(
        "{source}: {count:,} contract ends by a code that no decrement claims, and is censored.",
        "{source}: {count:,} contracts end by a code that no decrement claims, and are censored.",
        count,
        source=files[0].source_name,
        count=count,
    )
    if not doubtful:
        yield Finding("planned_exits_censored", fact)
        return
    if rows:
        fact = Message(
            "{first} Maturities aside, they are {count:,}, with these codes: {codes}.",
            first=fact,
            count=doubtful,
            codes=[f"'{code}'" for code, _ in rows.most_common(_CODES_NAMED)],
        )
    few = doubtful <= MATERIAL_EFFECT * claimed
    yield Finding("exit_codes_unclaimed", fact, Level.NOTE if few else None)


def _without_cause(exits: pl.DataFrame, source: str, claimed: int) -> Iterator[Finding]:
    def level(count: int) -> Level | None:
        return Level.WARNING if count <= MATERIAL_EFFECT * claimed else None

    if count := _contracts(exits, UNSTATED):
        fact = Plural(
            "{source}: {count:,} contract ends without an exit reason. It counts in no decrement, "
            "against {claimed:,} exits that do.",
            "{source}: {count:,} contracts end without an exit reason. They count in no decrement, "
            "against {claimed:,} exits that do.",
            count,
            source=source,
            count=count,
            claimed=claimed,
        )
        yield Finding("exits_without_reason", fact, level(count))
    if count := _contracts(exits, VANISHED):
        fact = Plural(
            "{source}: {count:,} contract vanishes between snapshots. It counts in no decrement, "
            "against {claimed:,} exits that do.",
            "{source}: {count:,} contracts vanish between snapshots. They count in no decrement, "
            "against {claimed:,} exits that do.",
            count,
            source=source,
            count=count,
            claimed=claimed,
        )
        yield Finding("vanished_without_reason", fact, level(count))


def _shows_deaths_only(own: pl.DataFrame, others: pl.DataFrame, decrements: Sequence[str]) -> bool:
    """Whether chance cannot explain it, nor a file that holds the closed contracts of this one."""
    if _contracts(own, *decrements, UNCLAIMED, UNSTATED, VANISHED):
        return False
    in_force = pl.col("contracts").filter(pl.col("cause").is_null()).sum() / pl.sum("contracts")
    if others.is_empty() or others.select(in_force.over("source").min()).item() < _IN_FORCE:
        return False
    days, other_days = (float(exits["days"].sum()) for exits in (own, others))
    share = days / (days + other_days)
    return bool((1 - share) ** _contracts(others, *decrements) < _CHANCE)
