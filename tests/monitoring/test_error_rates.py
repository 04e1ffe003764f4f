"""Power and false alarms on simulated years, by the trials of `benchmarks/monitoring.py`."""

import runpy
from types import SimpleNamespace

from scipy import stats

from support.data import ROOT

trials = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "monitoring.py")))


def test_false_alarms_stay_near_five_in_a_hundred_even_for_a_table_fitted_on_few_deaths():
    ours, usual = trials.alarm_rates(1000, [trials.LATE], 150)[trials.LATE.name]
    most = stats.binom.ppf(0.95, 150, 0.05) / 150
    assert ours <= most < usual


def test_a_change_of_fifteen_percent_is_flagged_with_a_thousand_expected_deaths():
    rates = trials.alarm_rates(5000, [trials.HIGHER, trials.LOWER, trials.TILTED], 30)
    assert rates[trials.HIGHER.name][0] >= 0.9
    assert rates[trials.LOWER.name][0] >= 0.9
    ours, usual = rates[trials.TILTED.name]
    assert ours >= 0.7 > 0.3 >= usual
