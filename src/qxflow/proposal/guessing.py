"""What kind of input a table is, and which of its columns gives each field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from qxflow.core.axes import OF_POLICY
from qxflow.proposal.factors import usable_factors
from qxflow.proposal.sample import Sample
from qxflow.reading.codes import usual_decrement
from qxflow.reading.fields import FIELDS, IDENTIFIERS, OF_ISSUE, REQUIRED, lacking
from qxflow.reading.raw import RawTable
from qxflow.reading.synonyms import resembles, words_of
from qxflow.reading.words import fold

# On equal merit, the first is proposed.
KINDS = ("policies", "lives", "counts", "life_tables", "claims")
_CLAIMS_NAME = re.compile(r"claim|sinistre|death|deces")
_COUNT_WORDS = ("count", "counts", "number", "n", "nb", "nombre")
_LIFE_DATES = ("birth_date", "entry_date", "exit_date")


@dataclass
class Guess:
    """`doubts` are what the actuary must check or supply."""

    kind: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    decrements: list[str] = field(default_factory=list)  # those that counts have a column for
    factors: list[str] = field(default_factory=list)  # the columns that could be analysed

    @property
    def lacking(self) -> list[tuple[str, ...]]:
        return lacking(self.kind, {*self.columns, *(["deaths"] if self.decrements else [])})

    @property
    def shortfall(self) -> tuple[float, int]:
        """The share of the required fields that it lacks, then how many others must stand in."""
        absent = sum(self.columns.keys().isdisjoint(group) for group in REQUIRED[self.kind])
        return len(self.lacking) / len(REQUIRED[self.kind]), absent

    def left(self, headers: Sequence[str]) -> list[str]:
        taken = {header for found in self.columns.values() for header in found}
        return [header for header in headers if header and header not in taken]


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
    best = min(guesses, key=lambda found: found.shortfall)
    if best.kind == "policies":
        _by_content(best, sample)
        best.factors = usable_factors(sample, best.columns)
    return best


def _is_always_filled(sample: Sample, header: str) -> bool:
    return sample.values[header].len() >= 0.8 * max(map(len, sample.values.values()))


def _by_header(kind: str, sample: Sample) -> Guess:
    found = Guess(kind)
    fields = FIELDS[kind] | dict.fromkeys(OF_ISSUE.get(kind, ()), "number")
    for name in fields:
        own = [header for header in sample.headers if fold(header) == fold(name)]
        if own and (
            name in FIELDS[kind] or kind == "counts" or sample.could_hold(own[0], "number")
        ):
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
    if kind == "counts":
        _by_policy_year(found, sample)
    elif kind == "policies" and found.lacking == [("birth_date",)]:
        for header in [name for name in found.left(sample.headers) if resembles(name, "age")][:1]:
            found.columns["issue_age"] = [header]
            found.doubts.append(f"{header} was taken for the age at issue, and not for today's.")
    return found


def _by_policy_year(counts: Guess, sample: Sample) -> None:
    """Counts are by issue age and duration if they have no age, or have other exits than death."""
    for header in counts.left(sample.headers) if {*OF_POLICY} <= counts.columns.keys() else ():
        name = usual_decrement("".join(w for w in words_of(header) if w not in _COUNT_WORDS))
        if name and name not in counts.decrements and sample.could_hold(header, "number"):
            counts.decrements.append(name)
            counts.columns[name] = [header]
    if counts.decrements:
        counts.doubts.append(
            'The exposure was taken as central. If it is initial, add exposure_type = "initial".'
        )
        if counts.columns.keys().isdisjoint(("deaths", "rate")):
            counts.doubts.append("No column was recognised as deaths.")
    elif "age" in counts.columns:
        counts.columns = {n: found for n, found in counts.columns.items() if n not in OF_POLICY}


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
    if "issue_age" in found.columns and len(dated) < len(wanted):
        wanted = [name for name in wanted if name != "birth_date"]
    if found.lacking and len(dated) == len(wanted):
        for name, header in zip(wanted, dated, strict=True):
            found.columns[name] = [header]
            found.doubts.append(f"{header} was taken for {name} only from the order of the dates.")
    elif "exit_date" in wanted:
        found.doubts.append("No column was recognised as exit_date: every contract stays in force.")
    if not found.columns.keys() & set(IDENTIFIERS):
        found.doubts.append("No column was recognised as policy_id or life_id.")
