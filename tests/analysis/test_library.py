"""`qxflow.analyse`, against statsmodels and against books whose truth is known."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats import chi2

import qxflow
from qxflow.analysis.regression import dispersion
from support.data import case

TERM = ["sex", "smoker", "face_band", "duration_band"]


def cells(seed=0, rows=4000, deaths=3000, **sizes):
    generator = np.random.default_rng(seed)
    columns = {name: generator.integers(0, size, rows).astype(str) for name, size in sizes.items()}
    return pl.DataFrame({**columns, "expected": generator.exponential(deaths / rows, rows)})


def dying(frame, effect=1.0, seed=1):
    means = frame.select(pl.col("expected") * effect).to_series()
    return frame.with_columns(deaths=np.random.default_rng(seed).poisson(means))


def where(column, value, factor):
    return pl.when(pl.col(column) == value).then(factor).otherwise(1.0)


def glm(frame, factors, **options):
    data = frame.to_pandas()
    formula = "deaths ~ " + (" + ".join(factors) or "1")
    family = sm.families.Poisson()
    return smf.glm(formula, data, family=family, offset=np.log(data["expected"])).fit(
        tol=1e-12, **options
    )


def verdicts(found):
    return {
        f: (v, other) for f, v, other in found.drivers["factor", "verdict", "related_to"].rows()
    }


def row(found, factor, value):
    return found.factors.filter(factor=factor, value=value).row(0, named=True)


@pytest.mark.parametrize("as_given", [lambda frame: frame, pl.DataFrame.to_pandas])
def test_the_term_book_gives_the_published_regression(as_given):
    found = qxflow.analyse(as_given(case("life/term_vbt/glm_cells")), TERM)
    intercept, *terms = case("life/term_vbt/glm_coefficients").rows()
    assert (found.deviance, found.degrees_of_freedom) == (pytest.approx(34.263676, abs=1e-6), 40)
    assert np.log(found.base_ratio) == pytest.approx(intercept[1], abs=1e-6)
    for term, coefficient, error, _ in terms:
        ours = row(found, *term.removesuffix("]").split("[T."))
        assert np.log(ours["multiplier"]) == pytest.approx(coefficient, abs=1e-6)
        assert np.log(ours["upper"] / ours["multiplier"]) / 1.959964 == pytest.approx(
            error, abs=1e-6
        )
    assert found.factors.filter(multiplier=1)["factor"].to_list() == TERM
    assert found.sentences == (
        "Policies whose face_band is 3_500k_up die at 80% of the rest (72% to 89%).",
    )


def test_deviances_and_multipliers_are_those_of_statsmodels():
    # Enough values for the design to need several bundles.
    frame = dying(cells(a=2, b=7, c=30, d=12, e=9), where("a", "1", 1.3) * where("d", "3", 0.6))
    names = list("abcde")
    found, full, null = qxflow.analyse(frame, names), glm(frame, names), glm(frame, [])
    assert found.deviance == pytest.approx(full.deviance)
    for term, coefficient in full.params.iloc[1:].items():
        ours = row(found, *term.removesuffix("]").split("[T."))
        assert ours["multiplier"] == pytest.approx(np.exp(coefficient))
    for ours in found.drivers.iter_rows(named=True):
        others = glm(frame, [name for name in names if name != ours["factor"]])
        assert ours["deviance_given_others"] == pytest.approx(others.deviance - full.deviance)
        assert ours["deviance_alone"] == pytest.approx(
            null.deviance - glm(frame, [ours["factor"]]).deviance
        )
        plain = chi2.sf(
            ours["deviance_given_others"] / found.dispersion, ours["degrees_of_freedom"]
        )
        assert np.log(ours["uncorrected_p_value"]) == pytest.approx(
            np.log(plain), rel=0.01, abs=0.01
        )
    assert found.drivers["p_value"][0] == pytest.approx(5 * found.drivers["uncorrected_p_value"][0])
    assert found.drivers.filter(verdict="driver")["factor"].to_list() == ["a", "d"]


def test_overdispersed_cells_widen_the_intervals_as_pearson_does():
    frame = cells(rows=300, a=2, b=3).with_columns(pl.col("expected") + 20)
    frame = dying(frame, pl.Series(np.random.default_rng(2).gamma(8, 1 / 8, 300)))
    found, quasi = qxflow.analyse(frame, ["a", "b"]), glm(frame, ["a", "b"], scale="X2")
    assert found.dispersion == pytest.approx(quasi.scale)
    assert found.dispersion > 3
    ours = row(found, "a", "1")
    assert [ours["lower"], ours["upper"]] == pytest.approx(
        np.exp(quasi.conf_int().loc["a[T.1]"]).tolist()
    )
    whole = found.ratios.row(0, named=True)
    spread = 2 * 1.96 * np.sqrt(quasi.scale / whole["actual"])
    assert np.log(whole["upper"] / whole["lower"]) == pytest.approx(spread, rel=0.03)


def test_the_dispersion_of_sparse_cells_is_steady_and_sees_deaths_in_pairs():
    generator = np.random.default_rng(3)
    means = np.exp(generator.normal(-6, 2, 100_000))
    assert all(dispersion(generator.poisson(means), means, 1) < 1.1 for _ in range(20))
    assert dispersion(2 * generator.poisson(means), 2 * means, 1) == pytest.approx(2, abs=0.15)


def brokers(agreement=0.8):
    frame = cells(size=2, noise=60, deaths=6000)
    same = pl.Series(np.random.default_rng(5).random(len(frame)) < agreement)
    channel = (
        pl.when((pl.col("size") == "1") == same).then(pl.lit("broker")).otherwise(pl.lit("direct"))
    )
    return dying(frame.with_columns(channel=channel), where("size", "1", 0.7))


def test_a_companion_is_said_to_follow_the_cause():
    found = qxflow.analyse(brokers(), ["noise", "channel", "size"])
    assert found.drivers["factor"][0] == "size"
    assert verdicts(found) == {
        "size": ("driver", None),
        "channel": ("follower", "size"),
        "noise": ("none", None),
    }
    assert found.sentences[1].startswith("'channel' differs only because it goes with 'size'")


def test_factors_that_hide_each_other_are_not_passed_over():
    found = qxflow.analyse(brokers(agreement=0.995), ["channel", "size"])
    assert found.drivers["p_value"].min() > 0.05
    assert found.drivers["verdict"].to_list() == ["driver", "rival"]
    assert "cannot tell which" in found.sentences[1]


def test_noise_is_called_noise_and_is_not_believed():
    found = qxflow.analyse(dying(cells(a=2, b=25)), ["a", "b"])
    assert found.sentences[0].startswith("Nothing stands out")
    plain, credible = (found.factors[c].log().abs() for c in ("multiplier", "credible_multiplier"))
    assert (credible <= plain).all()
    assert credible.max() < 0.06 < plain.max()


def test_credible_multipliers_are_nearer_the_truth():
    truth = np.exp(np.random.default_rng(7).normal(0, 0.15, 60))
    truth[0] = 1
    frame = cells(deaths=2000, agent=60).with_columns(pl.col("expected") * where("agent", "0", 20))
    found = qxflow.analyse(dying(frame, pl.Series(truth[frame["agent"].cast(int)])), "agent")
    plain, credible = (
        ((found.factors[c] - truth) ** 2).mean() for c in ("multiplier", "credible_multiplier")
    )
    assert credible < 0.6 * plain


def test_a_duplicate_is_named_and_the_rest_is_fitted():
    frame = brokers().with_columns(copy=pl.col("size") + "x", one=pl.lit("same"))
    with pytest.warns(qxflow.QxflowWarning, match="'copy' has the same groups as 'size'"):
        found = qxflow.analyse(frame, ["size", "copy", "one", "channel"])
    assert verdicts(found)["copy"] == ("duplicate", "size")
    assert verdicts(found)["one"] == ("constant", None)
    assert verdicts(found)["size"] == ("driver", None)
    assert row(found, "one", "same")["multiplier"] == 1
    assert found.deviance == pytest.approx(glm(frame, ["size", "channel"]).deviance)


def test_a_region_is_a_driver_although_its_towns_are_tried_too():
    frame = cells(town=12).with_columns(region=(pl.col("town").cast(int) // 4).cast(str))
    frame = dying(frame, where("region", "2", 1.5))
    found = qxflow.analyse(frame, ["town", "region"])
    assert verdicts(found) == {"region": ("driver", None), "town": ("follower", "region")}
    assert found.drivers["degrees_of_freedom"].to_list() == [2, 9]
    assert found.deviance == pytest.approx(glm(frame, ["town"]).deviance)


def test_a_value_without_deaths_has_the_multiplier_0_and_an_upper_bound():
    frame = dying(cells(a=3, b=4), where("a", "0", 0.0))
    found, rest = (
        qxflow.analyse(frame, ["a", "b"]),
        glm(frame.filter(pl.col("a") != "0"), ["a", "b"]),
    )
    empty = row(found, "a", "0")
    assert (empty["multiplier"], empty["lower"], row(found, "a", "1")["multiplier"]) == (0, 0, 1)
    assert 0 < empty["credible_multiplier"] < empty["upper"] < 0.01
    assert row(found, "b", "2")["multiplier"] == pytest.approx(np.exp(rest.params["b[T.2]"]))
    assert found.drivers["verdict"][0] == "driver"


def test_cells_that_send_a_coefficient_to_infinity_leave_it_without_an_interval():
    frame = {"a": list("xxy"), "b": list("uvv"), "deaths": [30, 0, 40], "expected": [30, 5, 40]}
    found = qxflow.analyse(frame, ["a", "b"])
    assert found.deviance == pytest.approx(0, abs=1e-6)
    assert row(found, "b", "v")["upper"] is None


def test_blanks_are_a_value_and_numbers_are_banded():
    generator = np.random.default_rng(8)
    amounts = np.where(generator.random(4000) < 0.1, np.nan, generator.lognormal(11, 1, 4000))
    frame = (
        dying(cells(a=2)).to_pandas().assign(amount=amounts, age=generator.integers(38, 52, 4000))
    )
    frame.loc[:99, "a"] = None
    ratios = qxflow.analyse(frame, ["a", "amount", "age", ["a", "age"]]).ratios
    values = {by: rows["value"].to_list() for (by,), rows in ratios.group_by("by")}
    assert values["a"] == ["0", "1", "(blank)"]
    assert values["age"] == ["35-39", "40-44", "45-49", "50-54"]
    assert values["a/age"][:2] == ["0/35-39", "0/40-44"]
    assert values["amount"][-2:] == ["300000+", "(blank)"]
    assert ratios.filter(value="300000+")["actual"].item() == frame["deaths"][amounts >= 3e5].sum()
    assert set(ratios.group_by("by").agg(pl.sum("actual"))["actual"]) == {frame["deaths"].sum()}


@pytest.mark.parametrize(
    ("change", "factors", "said"),
    [
        ({}, ["chanel"], "no column 'chanel'. Did you mean 'channel'?"),
        ({}, [], "no factor"),
        ({}, None, "no factor"),
        ({}, ["deaths"], "cannot be a factor"),
        ({"channel": [pd.Timedelta(days=1)] * 200}, ["channel"], "cannot be a factor"),
        (
            {"channel": [f"c{n}" for n in range(200)]},
            ["channel"],
            "200 values, and a factor may have 100",
        ),
        ({"expected": [0.0] + [1.0] * 199}, ["channel"], "is 0 where 'deaths' is not, in 1 of"),
        ({"expected": [np.nan, -1] + [1.0] * 198}, ["channel"], "no number in 2 of"),
        ({"deaths": 0}, ["channel"], "0 in every row"),
    ],
)
def test_bad_input_is_refused(change, factors, said):
    frame = pd.DataFrame({"channel": ["a", "b"] * 100, "deaths": 1, "expected": 1.0} | change)
    with pytest.raises(qxflow.InputError, match=said):
        qxflow.analyse(frame, factors)


def test_a_spreadsheet_s_mixed_column_is_read_as_text_with_one_blank():
    frame = pd.DataFrame({"code": [1, "x", None, " ", ""], "deaths": 2, "expected": 1.0})
    frame["quarter"] = pd.Period("2024Q1")
    assert qxflow.analyse(frame, ["code", "quarter"]).ratios["value", "actual"].rows() == [
        *(("all", 10), ("1", 2), ("x", 2), ("(blank)", 6), ("2024Q1", 10))
    ]


def test_a_factor_of_the_table_is_said_to_differ_from_what_is_expected_of_it():
    cells = {"age": [60, 80], "deaths": [100, 500], "expected": [100.0, 1000.0]}
    (sentence,) = qxflow.analyse(cells, "age").sentences
    assert sentence.endswith("), each relative to what is expected of it.")
