"""What kind of input a table is, and which of its columns gives each field."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from qxflow.reading.codes import usual_meaning
from qxflow.reading.dates import DateColumn, DateSpelling
from qxflow.reading.fields import FIELDS, IDENTIFIERS, REQUIRED
from qxflow.reading.numbers import is_blank, parse_numbers
from qxflow.reading.raw import RawTable, cell
from qxflow.reading.synonyms import resembles
from qxflow.reading.tidying import as_text, data_rows
from qxflow.reading.words import fold

# On equal merit, the first is proposed.
KINDS = ("policies", "lives", "counts", "life_tables", "claims")
_SAMPLE_ROWS = 20_000
_CLAIMS_NAME = re.compile(r"claim|sinistre|death|deces")
_LIFE_DATES = ("birth_date", "entry_date", "exit_date")


@dataclass
class Guess:
    """`doubts` are what the actuary must check or supply."""

    kind: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    @property
    def lacking(self) -> list[tuple[str, ...]]:
        return [group for group in REQUIRED[self.kind] if not self.columns.keys() & set(group)]

    def left(self, headers: Sequence[str]) -> list[str]:
        taken = {header for found in self.columns.values() for header in found}
        return [header for header in headers if header and header not in taken]


class Sample:
    """The first rows of a table, column by column, without their blanks."""

    def __init__(self, table: RawTable) -> None:
        rows = next(data_rows(table, (), Counter())).head(_SAMPLE_ROWS)
        texts = {name: as_text(rows[cell(n)]) for n, name in enumerate(table.header) if name}
        self.values = {name: text.filter(~is_blank(text)) for name, text in texts.items()}
        self.headers = list(self.values)
        self._dates: dict[str, pl.DataFrame] = {}

    def dates(self, header: str) -> pl.DataFrame:
        if header not in self._dates:
            column, text = DateColumn(), self.values[header]
            column.read(text, DateSpelling())
            read = column.read(text, DateSpelling(column.order or "day_first"))
            self._dates[header] = read.filter(~pl.col("blank"))
        return self._dates[header]

    def could_hold(self, header: str, holds: str) -> bool:
        text = self.values[header]
        if holds == "date":
            return self.dates(header)["date"].null_count() <= text.len() / 2
        if holds == "number":
            return parse_numbers(text).null_count() <= text.len() / 2 or resembles(header, "age")
        return holds == "text" or text.n_unique() <= 100

    def meanings(self, header: str, field: str) -> set[str | None]:
        codes = self.values[header].unique()
        return {usual_meaning(field, code) for code in codes} if codes.len() <= 100 else {None}


def guess(table: RawTable) -> Guess:
    sample = Sample(table)
    guesses = [_by_header(kind, sample) for kind in KINDS]
    claims = guesses[-1]
    place = fold(table.sheet or "") + fold(table.name.rpartition("/")[2])
    # Claims may repeat the policy's dates, and policies may have a date of death.
    signs = claims.columns.keys() & {"claim_id", "report_date"} or _CLAIMS_NAME.search(place)
    if not claims.lacking and signs and _is_always_filled(sample, claims.columns["death_date"][0]):
        _other_events(claims, sample)
        return claims
    policies = guesses[0]
    if "birth_date" in policies.columns and not signs:
        guesses.remove(claims)
    best = min(guesses, key=lambda found: len(found.lacking) / len(REQUIRED[found.kind]))
    if best.kind == "policies":
        _by_content(best, sample)
    return best


def _is_always_filled(sample: Sample, header: str) -> bool:
    return sample.values[header].len() >= 0.8 * max(map(len, sample.values.values()))


def _by_header(kind: str, sample: Sample) -> Guess:
    found, fields = Guess(kind), FIELDS[kind]
    for name in fields:
        own = [header for header in sample.headers if fold(header) == fold(name)]
        if own:
            found.columns[name] = [name] if name in own else own[:1]
    for name in (name for name in fields if name not in found.columns):
        alike = [
            header
            for header in found.left(sample.headers)
            if resembles(header, name) and sample.could_hold(header, fields[name])
        ]
        if name == "exit_reason":
            alike.sort(key=lambda header: "death" not in sample.meanings(header, name))
        if alike:
            found.columns[name] = alike if name == "exit_date" else alike[:1]
        if len(alike) > 1:
            several = "the earliest stands" if name == "exit_date" else "the first was taken"
            found.doubts.append(f"{', '.join(alike)} could each be {name}: {several}.")
    if "entry_date" not in found.columns and "issue_date" in found.columns:
        found.columns["entry_date"] = found.columns.pop("issue_date")
    return found


def _other_events(claims: Guess, sample: Sample) -> None:
    for header in claims.left(sample.headers):
        if sample.meanings(header, "exit_reason") > {"death"}:
            claims.doubts.append(
                f"Every claim counts as a death, but {header} names other events too. Choose its "
                "values for death with `keep`."
            )


def _by_content(found: Guess, sample: Sample) -> None:
    """For headers that say nothing, such as V1 and V2."""
    for header in found.left(sample.headers):
        if sample.meanings(header, "sex") == {"M", "F"}:
            found.columns.setdefault("sex", [header])
        elif "death" in sample.meanings(header, "exit_reason"):
            found.columns.setdefault("exit_reason", [header])
    dated = [
        header
        for header in found.left(sample.headers)
        if sample.dates(header).height
        and sample.could_hold(header, "date")
        and not sample.values[header].str.contains(r"^\d{1,5}([.,]\d+)?$").any()
    ]
    dated.sort(key=lambda header: sample.dates(header)["date"].cast(pl.Int32).median() or 0)
    wanted = [name for name in _LIFE_DATES if name not in found.columns]
    if found.lacking and len(dated) == len(wanted):
        for name, header in zip(wanted, dated, strict=True):
            found.columns[name] = [header]
            found.doubts.append(f"{header} was taken for {name} only from the order of the dates.")
    elif "exit_date" in wanted:
        found.doubts.append("No column was recognised as exit_date: every contract stays in force.")
    if not found.columns.keys() & set(IDENTIFIERS):
        found.doubts.append("No column was recognised as policy_id or life_id.")
