"""The proposed study, as commented TOML."""

import datetime as dt
import json
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from qxflow.core.errors import InputError
from qxflow.proposal.by_duration import decrements_of, factors_of, has_issue_ages, shown_basis
from qxflow.proposal.drafts import Draft, draft_sources
from qxflow.proposal.window import MAX_YEARS, propose_window
from qxflow.quality.missing_keys import MissingKey
from qxflow.reading import hmd
from qxflow.reading.codes import UNKNOWN, decrement_of, meanings_of, says_planned
from qxflow.reading.snapshots import date_in_name
from qxflow.reading.words import fold_code

_CHECK = "CHECK: "
_FURTHER = """\
# Further choices, each optional:
#
# reference = { M = "TH 00-02", F = "TF 00-02" }   # goes at the top; see `qxflow tables`
#
# [graduation]
# ages = [40, 90]
# methods = ["whittaker_henderson", "makeham"]
#
# [valuation]
# product = "annuity"
# interest = 0.02
"""
_ABOUT_FACTORS = (
    "Actual over expected by each of these. Their values go into the release, so remove any that "
    "is personal, and any that is only known once a policy has ended."
)
TryOut = Callable[[str], Sequence[MissingKey]]


@dataclass(frozen=True)
class Proposal:
    """`doubts` repeat the comments of `text` that the actuary must act on."""

    text: str
    summary: list[str]
    doubts: list[str]


def propose(paths: Sequence[Path], folder: Path, try_out: TryOut | None = None) -> Proposal:
    """`try_out` takes a study's text through the checks, which show what it leaves unsaid."""
    drafts = draft_sources(paths, folder)
    keys: list[MissingKey] = []
    proposal = _written(drafts, keys)
    # One key can uncover another, as when two systems have to be told apart first.
    while try_out and len(drafts) + _has_couples(drafts) > 1:
        known = {(key.kind, key.source, key.name) for key in keys}
        found = [
            key for key in try_out(proposal.text) if (key.kind, key.source, key.name) not in known
        ]
        if not found:
            break
        keys += found
        proposal = _written(drafts, keys)
    return proposal


def _has_couples(drafts: Sequence[Draft]) -> bool:
    """Whether a policy could be on two lives. One file has no other doubt that a key settles."""
    return any({"policy_id", "life_id"} <= set(draft.fields) for draft in drafts)


def _written(drafts: Sequence[Draft], keys: Sequence[MissingKey]) -> Proposal:
    main = _main_sources(drafts)
    doubts: list[str] = []
    window = _window(drafts, doubts) if main[0].guess.kind == "policies" else None
    decrements = decrements_of(main)
    of_policy_years = list(_by_duration(main, decrements, doubts))
    years = [draft.last_year for draft in drafts if draft.last_year]
    period = window[1].year if window else max(years, default=dt.date.today().year - 1)
    lines = [
        "# Proposed by `qxflow init`. Paths are relative to this file.",
        *(line for doubt in doubts for line in _comment(_CHECK + doubt)),
        "",
        f"name = {_toml(_name(Path(main[0].keys['path'])))}",
        f"period = {period}",
        ("" if all("sex" in draft.fields for draft in main) else "# ")
        + 'segments = ["sex"]   # one table for each value; any column will do',
        *of_policy_years,
    ]
    if window:
        lines += ["", *_observation(*window)]
    summary = [f"{draft.table.name}: {_contents(draft)}" for draft in drafts]
    for draft in drafts:
        kind = draft.guess.kind
        rank = [id(other) for other in drafts if other.guess.kind == kind].index(id(draft))
        stated = [key for key in keys if (key.kind, key.source) == (kind, rank)]
        own = [*_doubts(draft), *_snapshot_doubts(draft, main), *(key.reason for key in stated)]
        lines += ["", *_source(draft, own, decrements), *(key.line for key in stated)]
        doubts += [f"{draft.table.name}: {doubt}" for doubt in own]
    for key in keys:
        if key.source is None:
            lines += ["", *_comment(_CHECK + key.reason), f"[{key.kind}]", key.line]
            doubts.append(key.reason)
    if factors := factors_of(main):
        lines += ["", *_comment(_ABOUT_FACTORS), "[analysis]", f"by = {_toml(factors)}"]
    if window:
        summary.append(f"Window: {window[0]} to {window[1]}")
    return Proposal("\n".join([*lines, "", _FURTHER]), summary, doubts)


def _main_sources(drafts: Sequence[Draft]) -> list[Draft]:
    main = [draft for draft in drafts if draft.guess.kind != "claims"]
    kinds = {draft.guess.kind for draft in drafts}
    if not main:
        raise InputError(
            f"{drafts[0].table.name} looks like claims, which need their policies.",
            "Give the policy extract too.",
        )
    if len(kinds) > 1 and kinds != {"policies", "claims"}:
        listed = ", ".join(f"{draft.table.name} ({draft.guess.kind})" for draft in drafts)
        raise InputError(f"These cannot make one study: {listed}.", "Give files of one kind.")
    return main


def _window(drafts: Sequence[Draft], doubts: list[str]) -> tuple[dt.date, dt.date]:
    deaths: Counter[dt.date] = Counter()
    earliest, today = dt.date(1800, 1, 1), dt.date.today()
    for draft in drafts:
        deaths.update({day: n for day, n in draft.deaths.items() if earliest <= day <= today})
    if deaths:
        arrivals: Counter[int] = Counter()
        for draft in drafts:
            arrivals.update(draft.arrivals)
        return propose_window(deaths, today, arrivals)
    doubts.append(
        "No dated death was recognised, so the window is arbitrary. Map exit_reason and its "
        "codes, or death_date, or add [[claims]]."
    )
    last = today.year - 1
    return dt.date(last - MAX_YEARS + 1, 1, 1), dt.date(last, 12, 31)


def _by_duration(main: Sequence[Draft], decrements: list[str], doubts: list[str]) -> Iterator[str]:
    if decrements:
        yield f"decrements = {_toml(decrements)}   # exits studied beside death, by policy year"
    if has_issue_ages(main):
        basis = shown_basis(main)
        yield f"age_basis = {_toml(basis or 'last')}   # of issue_age: last or nearest birthday"
        if basis is None:
            doubts.append(
                "The issue ages were taken to be by last birthday. If they are by nearest "
                'birthday, write age_basis = "nearest".'
            )


def _observation(start: dt.date, end: dt.date) -> list[str]:
    return [
        "# The latest years in which these files record deaths. Only you know whether they hold",
        "# every death and every contract of those years.",
        "[observation]",
        f"start = {start}",
        f"end = {end}",
        f"# as_of = {end + dt.timedelta(90)}   # the date of the extracts",
    ]


def _source(draft: Draft, doubts: Sequence[str], decrements: Sequence[str]) -> Iterator[str]:
    guess = draft.guess
    yield from _comment(_contents(draft).capitalize() + ".")
    for doubt in doubts:
        yield from _comment(_CHECK + doubt)
    yield f"[[{guess.kind}]]"
    yield from (f"{key} = {_toml(value)}" for key, value in draft.keys.items())
    if hmd.holds(draft.table):
        return
    for name, headers in guess.columns.items():
        unused = "# " * (name in guess.decrements and name not in decrements)
        yield f"{unused}columns.{name} = {_toml(headers if len(headers) > 1 else headers[0])}"
    yield from (f'# columns.{group[0]} = ""' for group in guess.lacking)
    if others := guess.left(draft.table.header):
        yield from _comment(f"Other columns: {', '.join(others)}")
    for field in dict.fromkeys(count.field for count in draft.codes):
        yield from _codes(draft, field, decrements)


def _codes(draft: Draft, field: str, decrements: Sequence[str]) -> Iterator[str]:
    """Left as a comment while a code is unknown, since listing deaths makes all others alive."""
    seen = [count for count in draft.codes if count.field == field]
    if _is_one_and_two(draft, field):
        yield 'codes.sex = { M = ["1"], F = ["2"] }'
        return
    codes: dict[str, list[str]] = {meaning: [] for meaning in meanings_of(field, decrements)}
    for count in seen:
        if count.code and count.meaning in codes:
            named = decrement_of(count.code, decrements) if field == "exit_reason" else None
            codes[named or count.meaning].append(count.code)
    if decrements and field == "exit_reason":
        # A code that is not listed is reported by the run, since it may belong to a decrement.
        others = pl.Series(codes["other"], dtype=pl.String)
        codes["other"] = others.filter(says_planned(others)).to_list()
    if any(count.meaning == UNKNOWN for count in seen):
        yield f"# codes.{field} = {_toml(codes)}"
    elif any(codes.values()):
        yield f"codes.{field} = {_toml({key: found for key, found in codes.items() if found})}"


def _doubts(draft: Draft) -> Iterator[str]:
    if not hmd.holds(draft.table):
        yield from (f"No column was recognised as {' or '.join(g)}." for g in draft.guess.lacking)
    yield from draft.guess.doubts
    for field in dict.fromkeys(count.field for count in draft.codes):
        unknown = [c for c in draft.codes if c.field == field and c.meaning == UNKNOWN]
        if _is_one_and_two(draft, field):
            yield "Sex 1 was taken for men and 2 for women."
        elif unknown:
            listed = ", ".join(f"{count.code or 'others'} ({count.rows:,})" for count in unknown)
            yield f"Unknown codes for {field}, with their rows: {listed}. List them under `codes`."


def _snapshot_doubts(draft: Draft, main: Sequence[Draft]) -> Iterator[str]:
    if draft is not main[0] or draft.guess.kind != "policies":
        return
    try:
        dates = {date_in_name(other.table.name) for other in main}
    except InputError:
        return
    if len(dates) > 1 and "snapshot_date" not in draft.guess.columns:
        yield (
            "If these files are snapshots of one portfolio, make them one source, with a pattern "
            'as its path and snapshot_date = "file_name".'
        )


def _is_one_and_two(draft: Draft, field: str) -> bool:
    codes = {fold_code(count.code or "") for count in draft.codes if count.field == field}
    return field == "sex" and codes == {"1", "2"}


def _contents(draft: Draft) -> str:
    kind = draft.guess.kind.replace("_", " ")
    return f"{draft.rows:,} rows of {kind}" if draft.rows else f"perhaps {kind}"


def _name(path: Path) -> str:
    return re.sub(r"\W+", "_", path.name.partition(".")[0])[:100].strip("_") or "study"


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, 100, initial_indent="# ", subsequent_indent="# ")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    # A JSON string is a TOML string, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
