"""A frame of contracts as arrays of numbers: times in years from now, NaN for a blank."""

import datetime as dt
from collections.abc import Callable

import numpy as np
import polars as pl

from qxflow.core.arrays import Floats
from qxflow.core.conventions import UNKNOWN_SEGMENT
from qxflow.reading.codes import usual_meaning
from qxflow.reading.fields import CONTRACT_TERMS
from qxflow.reading.words import fold_code
from qxflow.valuation.clock import decimal_year, years_after
from qxflow.valuation.record_columns import (
    DIED_ON,
    ISSUE_AGE,
    ISSUED_ON,
    PLANNED_END,
    SECOND_BIRTH,
    SECOND_ISSUE_AGE,
    SECOND_LIFE,
    SECOND_SEGMENT,
    STATUS,
)
from qxflow.valuation.settings import Valuation

Columns = dict[str, Floats]
# What a text that means nothing becomes.
UNREADABLE = -1.0
# A segment's own table is number 0; spouses take that of their sex. Those of the second lives of
# joint contracts follow.
SPOUSE_TABLES = {"M": 1, "F": 2}
SPOUSE_OF_UNKNOWN_SEX = 3
ENDS = ("maturity_date", PLANNED_END)

_BIRTHS = {"birth_date": "", "spouse_birth_date": "spouse_", SECOND_BIRTH: "second_"}
_FREQUENCIES = {
    **dict.fromkeys(("yearly", "annual", "annuel", "annuelle"), 1),
    **dict.fromkeys(("half_yearly", "semiannual", "semestriel", "semestrielle"), 2),
    **dict.fromkeys(("quarterly", "trimestriel", "trimestrielle"), 4),
    **dict.fromkeys(("monthly", "mensuel", "mensuelle"), 12),
    "weekly": 52,
}
_WORDS: dict[str, dict[str, int]] = {
    "due": {
        **dict.fromkeys(("true", "yes", "1", "advance", "in_advance", "à_échoir"), 1),
        **dict.fromkeys(("false", "no", "0", "arrears", "in_arrears", "échu"), 0),
    },
    "timing": {"year_end": 0, "end": 0, "mid_year": 1, "mid": 1},
}


def columns_of(frame: pl.DataFrame, valuation: Valuation, date: dt.date) -> Columns:
    """The columns that hold something. `product` is a position in the valuation's catalogue.

    A term that is also a segment comes as text, in which a blank has the segments' name for it.
    """
    filled = {column.name: column for column in frame if column.null_count() < len(frame)}
    numbers = [name for name, kind in CONTRACT_TERMS.items() if kind == "number"]
    numbers += [STATUS, SECOND_LIFE, ISSUE_AGE, SECOND_ISSUE_AGE]
    columns = {name: _numbers(filled[name]) for name in numbers if name in filled}
    if ISSUED_ON in filled:
        filled["entry_date"] = filled[ISSUED_ON]
    for name in ("entry_date", "first_payment_date", DIED_ON, *ENDS):
        if name in filled:
            columns[name] = years_after(date, filled[name])
    for name in filled.keys() & ENDS:
        columns[f"before_{name}"] = years_after(date, filled[name], days_later=-1)
        columns[f"after_{name}"] = years_after(date, filled[name], days_later=1)
    if SECOND_SEGMENT in filled:
        rank = _numbers(filled[SECOND_SEGMENT].rank("dense"))
        columns["second_table"] = SPOUSE_OF_UNKNOWN_SEX + rank
    if "first_payment_date" in filled:
        paid = filled["first_payment_date"].cast(pl.Date)
        month_end = (paid == paid.dt.month_end()).fill_null(False).to_numpy()
        columns["month_closed"] = np.where(month_end, years_after(date, paid, days_later=1), np.nan)
    for name, life in _BIRTHS.items():
        if name in filled:
            columns[f"{life}age"] = -years_after(date, filled[name])
            columns[f"{life}cohort"] = decimal_year(date) - columns[f"{life}age"]
    readers: dict[str, Callable[[str], float]] = {
        "product": product_reader(valuation),
        "frequency": _frequency,
        "premium_frequency": _frequency,
        "sex": _sex,
        "spouse_sex": _sex,
        **{name: _reader(words) for name, words in _WORDS.items()},
    }
    return columns | {
        name: decoded(filled[name], read) for name, read in readers.items() if name in filled
    }


def product_reader(valuation: Valuation) -> Callable[[str], float]:
    exact = {name: number for number, name in enumerate(valuation.catalogue)}
    loosely = _reader(exact)
    return lambda text: exact.get(text, loosely(text))


def _numbers(column: pl.Series) -> Floats:
    return column.cast(pl.Float64, strict=False).to_numpy()


def _reader(words: dict[str, int]) -> Callable[[str], float]:
    folded = {fold_code(word): meaning for word, meaning in words.items()}
    return lambda text: folded.get(fold_code(text), UNREADABLE)


def _sex(text: str) -> float:
    return SPOUSE_TABLES.get(usual_meaning("sex", text) or "", UNREADABLE)


def _frequency(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return _reader(_FREQUENCIES)(text)


def decoded(column: pl.Series, read: Callable[[str], float]) -> Floats:
    texts = column.cast(pl.String)
    meanings = {
        text: np.nan if text.strip() in ("", UNKNOWN_SEGMENT) else float(read(text))
        for text in texts.drop_nulls().unique()
    }
    if not meanings:
        return np.full(len(texts), np.nan)
    return texts.replace_strict(meanings, return_dtype=pl.Float64).to_numpy()
