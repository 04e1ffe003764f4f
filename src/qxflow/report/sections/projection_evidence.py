"""What stands behind a projection: its residuals, its parameters and its backtest."""

from collections.abc import Iterator
from typing import Literal

import polars as pl

from qxflow.core.arrays import Integers
from qxflow.core.messages import Message
from qxflow.projection.candidates import Candidate
from qxflow.projection.comparison import ProjectionComparison
from qxflow.projection.diagnostics import LAGS
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.result import Evidence
from qxflow.report.blocks import Badge, Block, Chart, Column, Grid, HeatMap, Rule, Series

_AXES = {"age": Message("Age"), "year": Message("Year"), "cohort": Message("Year of birth")}


def charts(fit: ProjectionFit, evidence: Evidence, years: Integers) -> Iterator[Block]:
    observed, tests = fit.model.observed, evidence.assessment
    yield HeatMap(
        Message("Deviance residuals") if observed.sampled else Message("ln(published / fitted)"),
        Message("Year"),
        Message("Age"),
        observed.years,
        observed.ages,
        tests.residuals,
        "diverging",
        note=Message("A good fit shows no pattern. Diagonal streaks are effects of cohort."),
    )
    yield from _by_age(_own_parameters(evidence))
    yield from _indices(evidence.index_paths, int(years[-1]), int(observed.ages[0]))
    slopes = tests.slopes.drop_nulls()
    if len(slopes):
        ages, seen, fitted = slopes["age", "observed_slope", "fitted_slope"]
        yield Chart(
            Message("Yearly gain in five-year life expectancy"),
            Message("Age"),
            Message("Years gained each year"),
            [
                Series("points", ages, seen, Message("Observed"), colour="grey"),
                Series("line", ages, fitted, Message("Fitted"), colour=0),
            ],
            [Rule("y", 0.0)],
            note=Message("A line below the points improves too slowly for annuities."),
        )
    yield from _backtest(evidence.comparison)


def grids(fit: ProjectionFit, evidence: Evidence) -> Iterator[Grid]:
    yield _methods(evidence.comparison)
    single = _own_parameters(evidence).filter(pl.col("axis").is_null())
    if len(single):
        labels = Message("Value"), Message("Lower"), Message("Upper")
        yield Grid(
            Message("Parameters"),
            [Column(Message("Parameter")), *(Column(label, ".6g") for label in labels)],
            single.select("parameter", "value", "lower", "upper").rows(),
            folded=True,
        )
    if len(evidence.index_tests):
        yield _index_tests(evidence.index_tests)
    if fit.model.observed.sampled:
        yield _by_year(evidence)


def _own_parameters(evidence: Evidence) -> pl.DataFrame:
    return evidence.parameters.filter(pl.col("label") == evidence.comparison.winner.label)


def _by_age(parameters: pl.DataFrame) -> Iterator[Chart]:
    for rows in parameters.filter(pl.col("axis") == "age").partition_by("parameter"):
        yield _estimate(rows["parameter"][0], "age", rows)


def _indices(paths: pl.DataFrame, last_year: int, first_age: int) -> Iterator[Chart]:
    for rows in paths.partition_by("index"):
        axis = rows["axis"][0]
        last = last_year - first_age if axis == "cohort" else last_year
        yield _estimate(rows["index"][0], axis, rows.filter(pl.col("at") <= last))


def _estimate(name: str, axis: str, rows: pl.DataFrame) -> Chart:
    series = [
        Series("band", rows["at"], None, "", rows["lower"], rows["upper"], 0),
        Series("line", rows["at"], rows["value"], colour=0),
    ]
    return Chart(Message("Parameter {name}", name=name), _AXES[axis], name, series)


def _backtest(comparison: ProjectionComparison) -> Iterator[Chart]:
    series = []
    for colour, candidate in enumerate(comparison.candidates):
        if candidate.backtest is not None:
            years = candidate.backtest.by_year
            ratio = years["deaths"] / years["expected"]
            kind: Literal["line", "dashed"] = "line" if candidate is comparison.winner else "dashed"
            series += [
                Series(kind, years["year"], ratio, candidate.label, colour=colour),
                Series("points", years["year"], ratio, colour=colour),
            ]
    if series:
        yield Chart(
            Message("Backtest: actual over predicted deaths"),
            Message("Year"),
            Message("Actual over expected"),
            series,
            [Rule("y", 1.0)],
            percent_y=True,
            note=Message("Below 100%, a method predicted too many deaths."),
        )


def _methods(comparison: ProjectionComparison) -> Grid:
    failed = [candidate for candidate in comparison.candidates if not candidate.fit.converged]
    rows = [
        (
            *(c.label, _verdict(c, comparison), c.fit.deviance, c.fit.edf, c.bic),
            *(
                (c.backtest.deviance, c.backtest.actual_over_expected, c.backtest.coverage)
                if c.backtest
                else (None, None, None)
            ),
        )
        for c in (*comparison.ranking, *failed)
    ]
    note = Message("There is no backtest.")
    if len(comparison.held_out):
        note = Message(
            "The backtest refits each method without the years {first} to {last} and predicts "
            "them. Coverage is the share of their cells within the 95% prediction interval. "
            "BIC is on the cells that every method fits.",
            first=comparison.held_out[0],
            last=comparison.held_out[-1],
        )
    columns = [
        Column(Message("Method")),
        Column(""),
        Column(Message("Deviance"), ",.1f"),
        Column(Message("Effective parameters"), ",.1f"),
        Column("BIC", ",.1f"),
        Column(Message("Backtest deviance"), ",.1f"),
        Column(Message("Actual over predicted"), ".1%"),
        Column(Message("Coverage"), ".0%"),
    ]
    return Grid(Message("Methods and their backtest"), columns, rows, note, strong_rows=[0])


def _verdict(candidate: Candidate, comparison: ProjectionComparison) -> Badge | None:
    if not candidate.fit.converged:
        return Badge(Message("not fitted"), "bad")
    if candidate.explosion:
        return Badge(Message("explodes"), "bad")
    return Badge(Message("selected"), "good") if candidate is comparison.winner else None


def _index_tests(tests: pl.DataFrame) -> Grid:
    columns = {
        "index": Column(Message("Index")),
        "process": Column(Message("Process")),
        "drift": Column(Message("Drift"), ".4g"),
        "drift_error": Column(Message("Its error"), ".2g"),
        "sigma": Column("sigma", ".4g"),
        "kpss_p": Column("KPSS", ".2f"),
        "adf_p": Column("ADF", ".2f"),
        "changes_kpss_p": Column(Message("KPSS of changes"), ".2f"),
        "changes_adf_p": Column(Message("ADF of changes"), ".2f"),
    } | {f"autocorrelation_{lag}": Column(f"r{lag}", ".2f") for lag in range(1, LAGS + 1)}
    note = Message(
        "KPSS and ADF are p-values. A random walk shows a low KPSS and a high ADF, the reverse "
        "for its changes, and autocorrelations r of its residuals near 0."
    )
    rows = tests.select(list(columns)).rows()
    return Grid(Message("Tests of the indices"), list(columns.values()), rows, note, folded=True)


def _by_year(evidence: Evidence) -> Grid:
    tests = evidence.assessment
    years = tests.margins.filter(pl.col("axis") == "year").join(
        tests.chi_square, left_on="at", right_on="year", maintain_order="left"
    )
    columns = {
        "at": Column(Message("Year")),
        "deaths": Column(Message("Deaths"), ",.0f"),
        "fitted": Column(Message("Fitted"), ",.0f"),
        "difference": Column(Message("Observed less fitted"), "+,.0f"),
        "chi_square": Column(Message("Chi-square"), ",.1f"),
        "degrees": Column(Message("Degrees of freedom"), ".1f"),
        "p_value": Column("p", ".3f"),
    }
    rows = years.select(list(columns)).rows()
    return Grid(Message("The fit, year by year"), list(columns.values()), rows, folded=True)
