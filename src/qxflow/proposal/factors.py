"""The columns of an extract that an analysis could use. In doubt, a column is left out."""

from collections.abc import Mapping, Sequence

import polars as pl

from qxflow.core.disclosure import FEWEST_LIVES
from qxflow.proposal.sample import Sample
from qxflow.reading.codes import usual_meaning
from qxflow.reading.fields import CONTRACT_TERMS
from qxflow.reading.free_columns import reading_of
from qxflow.reading.synonyms import PERSONAL, resembles, words_of
from qxflow.reading.words import fold

# Words of a header that tell of a person, and parts of words that do so wherever they stand.
_PERSONAL_WORDS = """nom noms id ident identifier identifiant no num number numero ref reference key
    cle ssn nir nin ni cin insee siret rib bic cp zip rue street city town ville commune lat lon lng
    tel fax gsm mobile ip dob ddn born note notes memo text texte description initials race
    faith caste hiv vih"""
_PERSONAL_PARTS = """name prenom patronym address adresse addr postcode postal zipcode phone mail
    iban account passport passeport birth naiss latitude longitude comment remar observation
    beneficia matricule securit religi ethni nationalit politi syndica orientation diagnos"""
# The analysis counts these itself, and what they hold in an extract is as of its date.
_COUNTED = ("age", "year", "duration", "issue_age", "entry_age", "entry_year")
_OUTCOMES = ("exit_reason", "exit_age", "died")
_MOST_VALUES, _LONGEST_VALUE = 30, 40
_SHARED = 0.95  # of the rows have a value that many others have
_NEARLY_UNIQUE, _WHOLE_NEARLY_UNIQUE = 0.9, 0.5
_LEFT_UNEXPLAINED = 0.1


def usable_factors(sample: Sample, columns: Mapping[str, Sequence[str]]) -> list[str]:
    """By the names that a study gives them. `columns` are the headers of the fields found."""
    fields = {header: name for name, headers in columns.items() for header in headers}
    outcomes = _outcomes(sample, columns)
    return [
        fields.get(header, header)
        for header in sample.headers
        if (fields[header] in CONTRACT_TERMS if header in fields else _is_harmless(header))
        and not fields.get(header, "").endswith("_date")
        and (fields.get(header) == "amount" or _has_shared_values(sample.values[header]))
        and not any(_betrays(sample.cells[header], outcome) for outcome in outcomes)
    ]


def _is_harmless(header: str) -> bool:
    return not (
        {*words_of(header)} & {*_PERSONAL_WORDS.split()}
        or any(part in fold(header) for part in _PERSONAL_PARTS.split())
        or any(resembles(header, field) for field in (*PERSONAL, *_COUNTED, *_OUTCOMES))
        or "/" in header  # it joins the names of crossed columns
    )


def _has_shared_values(values: pl.Series) -> bool:
    """Whether it holds a few short texts or a quantity, and not a date, a code or free text."""
    distinct = values.unique()
    reading = reading_of(distinct)
    if distinct.len() < 2 or reading.holds == "date" or _are_serial_numbers(distinct):
        return False
    if reading.holds == "number":
        whole = (reading.read(distinct) % 1 == 0).all()
        return distinct.len() <= (_WHOLE_NEARLY_UNIQUE if whole else _NEARLY_UNIQUE) * values.len()
    rows = values.unique_counts()
    return (
        distinct.len() <= _MOST_VALUES
        and not ((distinct.str.len_chars() > _LONGEST_VALUE) | distinct.str.contains("@")).any()
        and rows.filter(rows >= FEWEST_LIVES).sum() >= _SHARED * values.len()
    )


def _are_serial_numbers(distinct: pl.Series) -> bool:
    """Five digits or more, always as many and not round: a postcode, a telephone or a date."""
    digits = distinct.str.contains(r"^\d{5,}$").all() and not distinct.str.ends_with("00").all()
    return digits and distinct.str.len_chars().n_unique() == 1


def _outcomes(sample: Sample, columns: Mapping[str, Sequence[str]]) -> list[pl.Series]:
    """Whether each row has ended, and whether by death."""
    dates = (header for name in ("exit_date", "death_date") for header in columns.get(name, ()))
    outcomes = [sample.cells[header].is_not_null() for header in dates]
    for header in columns.get("exit_reason", ()):
        codes = sample.values[header].unique()
        deaths = [code for code in codes if usual_meaning("exit_reason", code) == "death"]
        outcomes.append(sample.cells[header].is_in(deaths).fill_null(False))
    return outcomes


def _betrays(cells: pl.Series, outcome: pl.Series) -> bool:
    """Whether a column tells how a contract ended, as one that is filled in at its exit does."""
    told = cells if cells.n_unique() <= _MOST_VALUES else cells.is_null()
    rows = pl.DataFrame({"told": told, "outcome": outcome})
    fewer = pl.min_horizontal(pl.sum("outcome"), pl.len() - pl.sum("outcome")).alias("fewer")
    unexplained = rows.group_by("told").agg(fewer)["fewer"].sum()
    return bool(unexplained < _LEFT_UNEXPLAINED * rows.select(fewer).item())
