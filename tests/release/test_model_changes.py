"""`qxflow diff` names a change of model, and the factors whose effect has moved."""

import polars as pl
import pytest

from qxflow.cli.blocks import print_blocks
from qxflow.release.changes import Changes
from qxflow.release.factor_changes import compare_factors
from qxflow.report.sections.changes import section
from support.releases import command, counts, publish, write_study


def test_a_change_of_the_selected_model_is_named(tmp_path, capsys):
    methods = 'methods = ["gompertz", "makeham"]\nselected = { F = "gompertz", M = "%s" }\n'
    before, after = (
        publish(write_study(tmp_path, counts([2024]), more=methods % name)).folder
        for name in ("gompertz", "makeham")
    )
    out = command(capsys, "diff", before, after)[1]
    assert "The selected graduation (M) has changed from gompertz to makeham." in out
    assert "graduation (F)" not in out


def factors(**values):
    """The first value of each factor is its base, and the others are known to within 10%."""
    rows = [
        ("death", factor, value, multiplier, multiplier / spread, multiplier * spread)
        for factor, multipliers in values.items()
        for place, (value, multiplier) in enumerate(multipliers.items())
        for spread in [1.1 if place else 1.0]
    ]
    columns = ["decrement", "factor", "value", "multiplier", "lower", "upper"]
    return pl.DataFrame(rows, columns, orient="row")


SIZES = {"small": 1.0, "medium": 0.9, "large": 0.8}


def test_only_an_effect_that_leaves_its_interval_has_moved(capsys):
    before = factors(size=SIZES, channel={"direct": 1.0, "broker": 1.2})
    after = factors(size=SIZES | {"medium": 0.95, "large": 0.6}, smoker={"no": 1.0, "yes": 2.0})
    changes = compare_factors(before, after)
    (moved,) = changes.moved
    assert (moved.value, moved.base) == ("large", "small")
    assert (moved.before, moved.after) == pytest.approx((0.8, 0.6))
    print_blocks(section(Changes(before="A", after="B", factors=changes)).blocks)
    out = capsys.readouterr().out
    for words in ("New in the regression: smoker.", "regression: channel.", "-25.0%"):
        assert words in out


def test_another_base_value_moves_nothing():
    rebased = {name: SIZES[name] / 0.8 for name in reversed(SIZES)}
    assert compare_factors(factors(size=SIZES), factors(size=rebased)).moved == []


def test_a_value_without_deaths_or_in_one_release_only_is_passed_over():
    after = factors(size=SIZES | {"large": 0.0, "huge": 0.3})
    assert compare_factors(factors(size=SIZES), after).moved == []
