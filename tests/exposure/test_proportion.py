"""Deaths without the exposure of the lives around them."""

import warnings

import numpy as np
import polars as pl
import pytest

import qxflow
from support.books import END, START, book
from support.commands import call

AGES = np.arange(50, 85)


def exact_ages():
    frame = book(1)
    entry, leave = (
        (frame[name] - frame["birth_date"]).dt.total_days() / 365.25
        for name in ("entry_date", "exit_date")
    )
    return pl.DataFrame({"entry_age": entry, "exit_age": leave + 0.001, "died": frame["died"]})


def without_exposure(frame, entry, leave):
    return frame.with_columns(pl.when("died").then(leave).otherwise(entry).alias(leave))


def counts(hazard):
    return pl.DataFrame({"age": AGES, "exposure": 200.0, "deaths": 200.0 * hazard})


def as_policies(spells):
    return spells.with_columns(death_date=pl.when("died").then("exit_date")).drop("died")


@pytest.mark.parametrize(
    ("kind", "rows", "code"),
    [
        ("lives", without_exposure(exact_ages(), "entry_age", "exit_age"), "without_exposure"),
        ("lives", exact_ages().filter("died"), "no_survivors"),
        (
            "policies",
            as_policies(without_exposure(book(1), "entry_date", "exit_date")),
            "without_exposure",
        ),
        ("counts", counts(0.4), "deaths_out_of_proportion"),
        ("life_tables", pl.DataFrame({"age": AGES, "qx": 0.4}), "deaths_out_of_proportion"),
    ],
)
def test_a_study_stops_and_names_the_key(tmp_path, capsys, monkeypatch, kind, rows, code):
    rows.write_csv(tmp_path / "rows.csv")
    # Exits that all fall on one day also look like a source that starts late.
    window = f"observation = {{ start = {START}, end = {END} }}" * (kind == "policies")
    window += '\nquality.accept = ["source_starts_late"]'
    study = tmp_path / "study.toml"
    study.write_text(f'name = "s"\nperiod = 2023\n{window}\n[[{kind}]]\npath = "rows.csv"\n')
    status, _, error = call(capsys, monkeypatch, "run", study, "--no-track")
    assert status == 2
    assert f'{code}"]' in error


def codes(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments)
    return [warning.message.code for warning in caught]


def test_the_library_warns():
    spells = without_exposure(book(1), "entry_date", "exit_date")
    assert "survivors_without_exposure" in codes(qxflow.count_exposure, spells, START, END)
    assert "no_survivors" in codes(qxflow.crude_rates, exact_ages().filter("died"))
    assert codes(qxflow.Experience.from_frame, counts(0.4)) == ["deaths_out_of_proportion"]


def test_disabled_lives_and_an_extinct_generation_pass():
    assert not codes(qxflow.Experience.from_frame, counts(0.06 + 0.02 * 1.1 ** (AGES - 70)))
    lifetimes = np.log1p(np.random.default_rng(0).exponential(0.1 / 0.02, 2000)) / 0.1
    extinct = pl.DataFrame({"entry_age": 70.0, "exit_age": 70 + lifetimes, "died": True})
    assert not codes(qxflow.crude_rates, extinct)
