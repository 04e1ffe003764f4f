"""A valuation date far from the data stops the run, unless the study accepts it."""

import datetime as dt

import pytest

import qxflow
from qxflow.core.errors import InputError
from support import releases
from support.pensioners import run_study, write_extracts
from support.valuation import makeham, simulated_contracts

CODE = "valuation_far_from_data"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("distant")
    write_extracts(folder, 2000)
    return folder


@pytest.mark.parametrize("date", ["9999-12-31", "0001-01-01", "2203-12-31"])
def test_an_impossible_date_is_a_fault_of_the_study(folder, date):
    with pytest.raises(InputError, match="over 100 years from the period"):
        run_study(folder, f"date = {date}")


@pytest.mark.parametrize("date", ["2032-12-31", "2003-12-31"])
def test_a_date_far_from_the_extracts_stops(folder, date):
    with pytest.raises(InputError, match=CODE):
        run_study(folder, f"date = {date}")


def test_a_study_may_accept_it(folder):
    results = run_study(folder, "date = 2026-12-31", f'quality.accept = ["{CODE}"]')
    assert CODE in {finding.code for finding in results.findings}


def test_a_table_serves_other_contracts_for_longer(tmp_path):
    def publish(date):
        counts, more = releases.counts([2010, 2011]), f"date = {date}\n"
        study = releases.write_study(tmp_path, counts, annuitants=releases.ANNUITANTS, more=more)
        return releases.publish(study)

    assert publish("2030-12-31").new
    with pytest.raises(InputError, match=CODE):
        publish("2042-12-31")


def test_the_library_refuses_an_impossible_date():
    with pytest.raises(InputError, match="9999"):
        qxflow.value_contracts(simulated_contracts(2), makeham(), 0.02, dt.date.max)
