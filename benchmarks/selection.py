"""Bias and coverage of select factors and lapse rates, on simulated books of policies."""

import argparse
import datetime as dt
from dataclasses import replace

import numpy as np
from harness import line, markdown

from qxflow.decrements.studying import study_decrements
from qxflow.exposure.count_policy_years import contract_spells
from qxflow.exposure.policy_years import count_by_policy_year
from qxflow.exposure.window import Window
from qxflow.graduation.select_factors import fit_selection
from qxflow.simulation.underwritten import Book, draw_book

START = dt.date(2016, 1, 1)
USUAL = Book(20_000, issue_ages=(50, 75))
BOOKS = {
    "Lapses spread over the year": USUAL,
    "The same, five times larger": replace(USUAL, policies=100_000),
    "Lapses on the anniversary": replace(USUAL, policies=40_000, on_anniversary=0.8),
    "Selection and a surrender charge that end at once": replace(
        USUAL, policies=40_000, select_factors=[0.6] * 5, lapse_rates=[*[0.02] * 7, 0.2, 0.09]
    ),
}
# Later years have a handful of policies, whose errors would swamp the mean.
YEARS = 15


def fitted(book: Book, seed: int) -> tuple[float, dict[str, np.ndarray]]:
    """The deaths, and each kind of estimate with its bounds, over the truth."""
    policies = draw_book(book, seed).rename({"entry_date": "issue_date"})
    window = Window(START, book.end)
    spells, counting = contract_spells(policies, window, ["lapse"], [], "year_ending")
    births = policies.select("birth_date").with_row_index("contract")
    spells = spells.join(births, on="contract").with_columns(life="contract")
    counted = count_by_policy_year([spells], counting)
    (rates,) = study_decrements(counted.deaths, counted.exits).rates.values()
    lapses = rates.filter(decrement="lapse").head(YEARS)
    true_lapses = np.pad(book.lapse_rates, (0, YEARS), mode="edge")[:YEARS]
    factors = fit_selection(counted.deaths, len(book.select_factors)).to_frame()
    estimates = {
        "Select factors": (factors.select("factor", "lower", "upper"), book.select_factors),
        "Smoothed lapse rates": (lapses.select("^fitted_.*$"), true_lapses),
        "Crude lapse rates": (lapses.select("rate", "lower", "upper"), true_lapses),
    }
    return counted.deaths.total(), {
        name: frame.to_numpy() / np.array(truth)[:, None]
        for name, (frame, truth) in estimates.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=300)
    books, lines = parser.parse_args().books, []
    for label, book in BOOKS.items():
        deaths, runs = zip(*(fitted(book, seed) for seed in range(books)), strict=True)
        for name in runs[0]:
            estimate, lower, upper = np.array([run[name] for run in runs]).transpose(2, 0, 1)
            bias, covered = estimate.mean(axis=0) - 1, (lower <= 1) & (upper >= 1)
            figures = (
                *(f"{np.mean(deaths):,.0f}", name, f"{bias.mean():+.1%}"),
                *(f"{bias[np.abs(bias).argmax()]:+.1%}", f"{covered.mean():.1%}"),
                f"{covered.mean(axis=0).min():.0%}",
            )
            lines.append(line([label, *figures]))
    headings = ("Book", "Deaths", "Estimate", "Bias", "In the worst year", "Coverage")
    print(markdown([*headings, "In the worst year"], lines))


if __name__ == "__main__":
    main()
