"""Faults of whole extracts: undeclared they stop the run, and declared they give the truth."""

import datetime as dt
from dataclasses import replace
from functools import cache

import polars as pl
import pytest

import qxflow
from qxflow.simulation.deliveries import Delivery
from qxflow.study.loading import load_study
from support.commands import call
from support.sources import studied

START, END = dt.date(2016, 1, 1), dt.date(2023, 12, 31)
STOPS = {
    "system_stops": "`extracted_on = 2019-12-31`",
    "system_purged": "`observed_from = 2020-01-01`",
    "book_bought": "`observed_from`",
    "numbers_clash": "`system`",
    "claims_stop": "`extracted_on = 2019-12-",
    "joint_lives": 'joint = "first_death"',
    "leavers_vanish": "vanished",
}


@cache
def portfolio(as_of=dt.date(2024, 3, 31), **settings):
    usual = {"entry_ages": (60, 88), "lapse_rate": 0.08, "mean_delay": 60, "delay_spread": 0.7}
    return qxflow.simulate(8_000, start=START, end=END, as_of=as_of, **usual | settings)


def truth(delivery):
    return qxflow.count_exposure(delivery.spells, START, END)


@pytest.mark.parametrize("fault", STOPS)
def test_an_undeclared_fault_stops_the_run_and_names_its_key(tmp_path, fault):
    assert (
        STOPS[fault] in studied(portfolio().delivered(fault).write(tmp_path, declared=False)).stops
    )


@pytest.mark.parametrize("fault", ["system_stops", "system_purged", "numbers_clash", "joint_lives"])
def test_once_declared_it_gives_every_day_and_death(tmp_path, fault):
    delivery = portfolio(mean_delay=0).delivered(fault)
    result = studied(delivery.write(tmp_path), partitions=3)
    assert result.stops == ""
    found, true = result.developed().experience, truth(delivery)
    assert found.by("age", "year").frame["days"].equals(true.frame["days"])
    assert found.by("year").frame["deaths"].to_list() == true.by("year").frame["deaths"].to_list()


# Half of the claims that stop are estimated, from the 200 or so that came before.
@pytest.mark.parametrize(
    ("fault", "tolerance"),
    [
        *((f, 0.01) for f in ("system_stops", "book_bought", "joint_lives", "leavers_vanish")),
        ("claims_stop", 0.04),
    ],
)
def test_with_late_claims_it_gives_the_level(tmp_path, fault, tolerance):
    delivery = portfolio().delivered(fault)
    result = studied(delivery.write(tmp_path))
    assert result.stops == ""
    found, true = result.developed().experience, truth(delivery)
    rate = (found.total("deaths") + found.total("late_deaths")) / found.total("exposure")
    assert rate == pytest.approx(true.total("deaths") / true.total("exposure"), rel=tolerance)


def test_each_source_of_claims_is_developed_to_its_own_day(tmp_path):
    """With a fixed delay, the share known is exactly that of the days which precede it."""
    book = portfolio(mean_delay=31, delay_spread=0.0)
    delivery = book.delivered("claims_stop", share=0.5, day=dt.date(2023, 7, 31))
    cells = studied(delivery.write(tmp_path)).developed().experience.by("year").frame
    assert cells["share_known"][:-1].to_list() == pytest.approx([1] * 7)
    assert cells["share_known"][-1] == pytest.approx(0.5 + 0.5 * 181 / 365, abs=0.03)


def test_a_chance_surplus_in_other_claims_is_no_hand_over(tmp_path):
    book = qxflow.simulate(
        3_000, seed=2, start=START, end=END, entry_ages=(55, 85), lapse_rate=0.08
    )
    delivery = book.delivered("claims_stop", 0.3)
    assert "claims_end_early" in studied(delivery.write(tmp_path, declared=False)).stops
    complete = replace(delivery, keys={"claims_b": {"extracted_on": END}})
    assert studied(complete.write(tmp_path)).stops == ""


def test_claims_that_end_a_little_early_are_inferred_to(tmp_path):
    delivery = portfolio().delivered("claims_stop", share=0.6, day=END)
    sent, declared = (studied(delivery.write(tmp_path / str(d), declared=d)) for d in (False, True))
    assert (sent.stops, "claims_end_early" in sent.codes) == ("", True)
    late = [each.developed().experience.total("late_deaths") for each in (sent, declared)]
    assert late[0] == pytest.approx(late[1], rel=0.1)


def test_without_report_dates_nothing_is_known_after_the_claims_end(tmp_path):
    book = portfolio(mean_delay=0)
    delivery = book.delivered("claims_stop", share=0.5, day=dt.date(2022, 12, 31))
    study = delivery.write(tmp_path)
    for name in ("claims_a", "claims_b"):
        delivery.files[name].drop("report_date").write_csv(tmp_path / f"{name}.csv")
    shares = studied(study).developed().experience.by("year").frame["share_known"]
    assert shares[-2:].to_list() == [1, pytest.approx(0.5, abs=0.06)]


def test_the_study_may_accept_a_doubt_which_is_then_an_alert(tmp_path):
    study = portfolio().delivered("system_purged").write(tmp_path, declared=False)
    for quality in ({"accept": "source_starts_late"}, {"max_effect": 0.5}):
        result = studied(study, quality=quality)
        assert result.stops == ""
        assert (result.findings[0].code, result.findings[0].level) == ("source_starts_late", 0)


def test_the_effect_is_the_share_of_deaths_that_are_missing(tmp_path):
    book = portfolio(mean_delay=0)
    delivery = book.delivered("system_stops")
    result = studied(delivery.write(tmp_path, declared=False))
    [effect] = [f.effect.level for f in result.findings if f.code == "source_ends_early"]
    published = qxflow.actual_over_expected(result.developed().experience, book.truth.tables["M"])
    true = qxflow.actual_over_expected(truth(delivery), book.truth.tables["M"])
    assert effect == pytest.approx(1 - published["ratio"][0] / true["ratio"][0], rel=0.3)


def test_a_missing_year_of_claims_stops_the_run(tmp_path):
    book = portfolio()
    delivery = book.delivered("system_purged", day=START - dt.timedelta(1))
    study = delivery.write(tmp_path, declared=False)
    for name, rows in delivery.files.items():
        kept = pl.col("death_date").dt.year() != 2019 if name == "claims" else True
        rows.filter(kept).drop("exit_date", "exit_reason", strict=False).write_csv(
            tmp_path / f"{name}.csv"
        )
    assert "From 2019-01-01 to 2019-12-31" in studied(study).stops


@pytest.mark.parametrize("kept_since", [dt.date(2022, 1, 1), dt.date(2030, 1, 1)])
def test_an_archive_makes_up_for_what_the_current_file_lacks(tmp_path, kept_since):
    book = portfolio()
    delivery = book.delivered("system_purged")
    study = delivery.write(tmp_path, declared=False)
    closed = pl.col("exit_date").lt(kept_since).fill_null(False)
    book.policies.filter(~closed).write_csv(tmp_path / "policies_a.csv")
    book.policies.filter(closed).write_csv(tmp_path / "policies_b.csv")
    book.claims.write_csv(tmp_path / "claims.csv")
    assert studied(study).stops == ""


@pytest.mark.parametrize("fault", [f for f in STOPS if f not in ("book_bought", "leavers_vanish")])
def test_init_proposes_the_keys(tmp_path, capsys, monkeypatch, fault):
    day = dt.date(2022, 12, 31) if fault == "claims_stop" else None
    delivery = portfolio().delivered(fault, share=0.15, day=day)
    declared = load_study(delivery.write(tmp_path))
    files = [tmp_path / f"{name}.csv" for name in delivery.files]
    status, _, said = call(capsys, monkeypatch, "init", *files, "--out", tmp_path / "new.toml")
    proposed = load_study(tmp_path / "new.toml")
    assert (status, proposed.deaths) == (0, declared.deaths)
    assert "CHECK" in said
    for own, true in zip(*((*s.policies, *s.claims) for s in (proposed, declared)), strict=True):
        assert (own.system is None) == (true.system is None)
        for key in ("observed_from", "extracted_on"):
            found, wanted = getattr(own, key), getattr(true, key)
            assert found == wanted or abs(found - wanted) < dt.timedelta(31)
    assert studied(tmp_path / "new.toml").stops == ""


@pytest.mark.parametrize("day", [START, END, dt.date(2016, 2, 1)])
def test_deaths_booked_on_one_date_do_not_make_the_other_days_silent(tmp_path, day):
    policies = pl.DataFrame(
        {
            "policy_id": [f"P{life}" for life in range(3_000)],
            "birth_date": [dt.date(1940, 1, 1) + dt.timedelta(life) for life in range(3_000)],
            "entry_date": dt.date(2010, 1, 1),
            "death_date": [START + dt.timedelta(3 * life) for life in range(970)]
            + [day] * 600
            + [None] * 1_430,
        }
    )
    delivery = Delivery(portfolio().settings, {"policies": policies}, {}, policies)
    assert studied(delivery.write(tmp_path)).stops == ""
