"""The study's columns and filters as SQL expressions over a `parsed_<kind>` table."""

import datetime as dt
from collections.abc import Sequence

from qxflow.core.errors import InputError, suggestion
from qxflow.reading.codes import meanings_of
from qxflow.reading.fields import FIELDS, REQUIRED
from qxflow.reading.filters import Filter, Range, Value
from qxflow.sql.steps import identifier, literal


def column(kind: str, name: str) -> str:
    """A field, or a column that was carried beside the fields."""
    return identifier(name if name in FIELDS[kind] else f"x_{name}")


def as_text(kind: str, name: str) -> str:
    """A column as a label: a term of 10 years is "10", not "10.0"."""
    text = f"{column(kind, name)}::VARCHAR"
    return rf"regexp_replace({text}, '\.0$', '')" if FIELDS[kind].get(name) == "number" else text


def matches(
    kind: str, filters: Sequence[Filter], decrements: Sequence[str] = (), *, in_doubt: bool = False
) -> str:
    """True for a row that meets all the criteria of any filter, and never null.

    `in_doubt` is whether a cell that should have had a value, and has none, meets its criterion.
    """
    each = [
        " AND ".join(
            f"if({_lacks(kind, name, criterion)}, {in_doubt}, "
            f"{_meets(kind, name, criterion, decrements)})"
            for name, criterion in criteria.items()
        )
        for criteria in filters
    ]
    return f"coalesce(({') OR ('.join(each)}), false)" if each else "false"


def _lacks(kind: str, name: str, criterion: Range | tuple[Value, ...]) -> str:
    """True for a cell that may be unreadable, or that is required and blank."""
    blank = f"{column(kind, name)} IS NULL"
    if (name,) in REQUIRED[kind] and (isinstance(criterion, Range) or "" not in criterion):
        return blank
    # A row names only the first of its unreadable fields.
    return f"{blank} AND unreadable IS NOT NULL" if name in FIELDS[kind] else "false"


def _meets(
    kind: str, name: str, criterion: Range | tuple[Value, ...], decrements: Sequence[str]
) -> str:
    held, cell = FIELDS[kind].get(name, "text"), column(kind, name)
    if isinstance(criterion, Range):
        bounds = {">=": criterion.min, "<=": criterion.max}
        tests = [
            f"{_as_type_of(cell, held, name, bound)} {sign} {_constant(bound)}"
            for sign, bound in bounds.items()
            if bound is not None
        ]
        return " AND ".join(tests)
    tests = [f"{cell} IS NULL"] if "" in criterion else []
    values = [value for value in criterion if value != ""]
    if values and held in ("date", "number"):
        constants = [_constant(_typed(held, name, value)) for value in values]
        tests.append(f"{cell} IN ({', '.join(constants)})")
    elif values:
        codes = ("true", "false") if name == "died" else meanings_of(name, decrements)
        texts = [
            f"lower({literal(_spelt(name, value, codes if held == 'code' else ()))})"
            for value in values
        ]
        tests.append(f"lower({cell}::VARCHAR) IN ({', '.join(texts)})")
    return f"({' OR '.join(tests)})"


def _as_type_of(cell: str, held: str, name: str, bound: float | dt.date) -> str:
    if held in ("date", "number"):
        _typed(held, name, bound)
        return cell
    if held == "code" or isinstance(bound, dt.date):
        raise InputError(
            f"A filter gives a range for '{name}', which is read as text.", "List its values."
        )
    return f"try_cast(replace({cell}, ',', '.') AS DOUBLE)"


def _typed(held: str, name: str, value: Value) -> float | dt.date:
    try:
        return dt.date.fromisoformat(str(value)) if held == "date" else float(str(value))
    except ValueError:
        raise InputError(
            f"A filter on '{name}' has a value that is not a {held}.",
            "Write dates as 2020-12-31 and numbers as 1000.5.",
        ) from None


def _spelt(name: str, value: Value, codes: Sequence[str]) -> str:
    text = str(value).strip()
    if codes and text.lower() not in map(str.lower, codes):
        raise InputError(
            f"A filter on '{name}' has the value '{text}', but it applies once codes are read.",
            suggestion(text, codes),
        )
    return text


def _constant(value: float | dt.date) -> str:
    return f"{literal(value)}::{'DATE' if isinstance(value, dt.date) else 'DOUBLE'}"
