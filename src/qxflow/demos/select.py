"""A simulated term book, with known selection, lapses and a lighter mortality of large policies."""

from pathlib import Path

import polars as pl

from qxflow.references.catalogue import reference
from qxflow.simulation.underwritten import Book, draw_book

_TERM = 20
# The yearly premium for 1,000 of cover at age 40, and its growth with each year of issue age.
_PREMIUM_RATES, _GROWTH = {"M": 3.5, "F": 1.6}, 1.078


def write_data(folder: Path) -> None:
    tables = {"M": reference("TH 00-02").scaled(0.7), "F": reference("TF 00-02").scaled(0.8)}
    book = Book(150_000, tables=tables, issue_ages=(30, 65), on_anniversary=0.5, large_factor=0.7)
    rate = pl.col("sex").replace_strict(_PREMIUM_RATES) * _GROWTH ** (pl.col("issue_age") - 40)
    policies = draw_book(book, seed=1).with_columns(
        term=_TERM, premium=(pl.col("amount") / 1000 * rate + 60).round()
    )
    policies.write_csv(folder / "policies.csv")
    years = len(book.lapse_rates)
    factors = [*book.select_factors, *[1.0] * (years - len(book.select_factors))]
    truth = {"duration": range(1, years + 1), "factor": factors, "lapse_rate": book.lapse_rates}
    pl.DataFrame(truth).write_csv(folder / "truth.csv")
