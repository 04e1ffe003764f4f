"""Sources of counts that share cells."""

import numpy as np
import polars as pl
import pytest

from qxflow import InputError
from support.quality import consolidated

AGES = np.arange(55, 90)


def sample(seed, exposure=1000.0):
    deaths = np.random.default_rng(seed).poisson(exposure * 0.02 * 1.1 ** (AGES - 70))
    return pl.DataFrame({"age": AGES, "year": 2020, "deaths": deaths, "exposure": exposure})


def run(folder, first, second, **keys):
    result = consolidated(folder, counts=[first, {"rows": second, **keys}])
    return result, result.consolidated.counts["deaths"].sum()


@pytest.mark.parametrize("exposure", [50.0, 1e3, 1e6])
def test_independent_samples_stop_the_run(tmp_path, exposure):
    result, _ = run(tmp_path, sample(1, exposure), sample(2, exposure))
    (reason,) = map(str, result.consolidated.failed_gates)
    assert "counts_2" in reason
    assert 'overlap = "add"' in reason


@pytest.mark.parametrize(("overlap", "times"), [("add", 1), ("first", 0)])
def test_what_a_source_declares_is_done(tmp_path, overlap, times):
    first, second = sample(1), sample(2)
    result, deaths = run(tmp_path, first, second, overlap=overlap)
    assert deaths == first["deaths"].sum() + times * second["deaths"].sum()
    assert result.consolidated.counts["exposure"].to_list() == [1000 * (1 + times)] * len(AGES)
    assert result.rules("counts")["used"] == len(AGES) * (1 + times)
    assert "pooled_cells" not in result.codes
    assert not result.consolidated.failed_gates


@pytest.mark.parametrize(("exposure", "late"), [(1e3, 0), (1e3, 0.1), (1e6, 0.03)])
def test_a_repeat_or_a_revision_leaves_the_first_standing(tmp_path, exposure, late):
    first = sample(1, exposure)
    more = np.random.default_rng(0).poisson(late * first["deaths"].to_numpy())
    result, deaths = run(tmp_path, first, first.with_columns(pl.col("deaths") + more))
    assert deaths == first["deaths"].sum()
    assert "counts_repeated" in result.codes
    assert not result.consolidated.failed_gates


def test_single_ages_are_added_to_bands_once_summed_into_them(tmp_path):
    def in_bands(counts):
        bands = counts.group_by(pl.col("age") // 5 * 5, "year").agg(pl.sum("deaths", "exposure"))
        return bands.sort("age").with_columns(width=5)

    first, second = sample(1), sample(2)
    with pytest.raises(InputError, match=r"counts1.csv, counts2.csv: .* different bands") as error:
        run(tmp_path, first, in_bands(second), overlap="add")
    assert "into the other's bands" in error.value.remedy
    _, deaths = run(tmp_path, in_bands(first), in_bands(second), overlap="add")
    assert deaths == first["deaths"].sum() + second["deaths"].sum()
