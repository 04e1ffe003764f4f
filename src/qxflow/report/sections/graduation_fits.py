"""One segment's graduations: their tests in words and in tables, and their formulas."""

from collections.abc import Iterator

import numpy as np

from qxflow.core.messages import Message, Text, in_a_row
from qxflow.core.spans import written
from qxflow.graduation.candidates import Candidate
from qxflow.graduation.comparison import Comparison
from qxflow.graduation.tests_of_fit import SELECTION_LEVEL, TESTS
from qxflow.graduation.unsafe_ages import Unsafe
from qxflow.report.blocks import Badge, Block, Column, Formula, Grid

_LABELS = {
    "chi_square": Message("Chi-square"),
    "runs": Message("Runs"),
    "signs": Message("Signs"),
    "cumulative_deviations": Message("Cumulative deviations"),
    "serial_correlation": Message("Serial correlation"),
    "kolmogorov_smirnov": Message("Kolmogorov-Smirnov"),
    "wilcoxon": Message("Wilcoxon"),
}
_MEASURES = {
    "actual_over_expected": Column(Message("Actual over expected"), ".1%"),
    "mape": Column(Message("MAPE"), ".1%"),
    "r_squared": Column(Message("R²"), ".4f"),
    "fidelity_absolute": Column(Message("Absolute fidelity"), ".3g"),
    "fidelity_squared": Column(Message("Squared fidelity"), ".3g"),
    "regularity": Column(Message("Regularity"), ".3g"),
}


def blocks(comparison: Comparison) -> Iterator[Block]:
    yield _methods(comparison)
    if comparison.winner.assessment.tests:
        yield _tests(comparison)
    yield _measures(comparison)
    yield Formula(f"{comparison.selected.formula}; {_values(comparison.winner)}")
    if len(comparison.ranking) > 1:
        yield Grid(
            Message("Every formula and its parameters"),
            [Column(Message("Method")), Column(Message("Formula")), Column(Message("Parameters"))],
            [(c.label, c.fit.formula, _values(c)) for c in comparison.ranking],
            folded=True,
        )


def verdict(candidate: Candidate) -> Iterator[Message]:
    assessment = candidate.assessment
    made = [name for name in TESTS if np.isfinite(assessment.p_value(name))]
    failed = [_LABELS[name] for name in made if assessment.p_value(name) < SELECTION_LEVEL]
    if failed:
        yield Message(
            "Of {count} tests of fit at 2.5%, it fails: {tests}.", count=len(made), tests=failed
        )
    elif made:
        yield Message("It passes all {count} tests of fit at 2.5%.", count=len(made))
    if assessment.tests and "chi_square" not in made:
        yield Message("There are too few ages or deaths for the chi-square test.")
    if assessment.falling:
        yield Message("Its rates fall at ages {ages}.", ages=written(assessment.falling))
    else:
        yield Message("Its rates never fall with adult age.")


def prudence(name: Text, unsafe: Unsafe) -> Iterator[Message]:
    if unsafe.annuities:
        yield Message(
            "{table} expects too many deaths at ages {ages}, which is unsafe for annuities.",
            table=name,
            ages=written(unsafe.annuities),
        )
    if unsafe.death_cover:
        yield Message(
            "{table} expects too few deaths at ages {ages}, which is unsafe for death cover.",
            table=name,
            ages=written(unsafe.death_cover),
        )
    if not any(unsafe):
        yield Message("{table} is not clearly too high or too low in any band of ages.", table=name)


def _methods(comparison: Comparison) -> Grid:
    failed = [candidate for candidate in comparison.candidates if not candidate.fit.converged]
    sampled = comparison.selected.cells.sampled
    rows = [
        (
            candidate.label,
            candidate.fit.edf,
            # The deaths behind published rates are notional, and so would these two be.
            *((candidate.fit.deviance, candidate.fit.aic) if sampled else (None, None)),
            candidate.fit.bic,
            candidate.assessment.p_value("chi_square"),
            candidate.assessment.p_value("runs"),
            _badge(candidate, comparison),
        )
        for candidate in (*comparison.ranking, *failed)
    ]
    note = Message("Fits that pass both tests at 2.5% come first, then the lowest BIC wins.")
    if not sampled:
        note = Message("The lowest BIC wins.")
    if failed:
        note = in_a_row([note, Message("No fit: {failures}.", failures=comparison.failures)])
    return Grid(
        Message("Methods"),
        [
            Column(Message("Method")),
            Column(Message("Parameters"), ".1f"),
            Column(Message("Deviance"), ",.1f"),
            Column(Message("AIC"), ",.1f"),
            Column(Message("BIC"), ",.1f"),
            Column(Message("Chi-square p"), ".3f"),
            Column(Message("Runs p"), ".3f"),
            Column(Message("Verdict")),
        ],
        rows,
        note if len(rows) > 1 else "",
        strong_rows=[[row[0] for row in rows].index(comparison.winner.label)],
    )


def _badge(candidate: Candidate, comparison: Comparison) -> Badge | None:
    if not candidate.fit.converged:
        return Badge(Message("no fit"), "bad")
    if candidate is comparison.winner:
        if candidate.passes:
            return Badge(Message("selected"), "good")
        return Badge(Message("selected, but fails"), "warning")
    if not candidate.assessment.tests:
        return None
    if candidate.passes:
        return Badge(Message("passes"), "muted")
    return Badge(Message("fails"), "warning")


def _tests(comparison: Comparison) -> Grid:
    return Grid(
        Message("Every test of fit, as a p-value"),
        [Column(Message("Method")), *(Column(_LABELS[name], ".3f") for name in TESTS)],
        [(c.label, *map(c.assessment.p_value, TESTS)) for c in comparison.ranking],
        Message(
            "A small value speaks against the fit. A total that the method itself makes agree "
            "is not tested."
        ),
        folded=True,
    )


def _measures(comparison: Comparison) -> Grid:
    return Grid(
        Message("Closeness, smoothness and prudence"),
        [
            Column(Message("Method")),
            *_MEASURES.values(),
            Column(Message("Falls at")),
            Column(Message("Unsafe for annuities")),
            Column(Message("Unsafe for death cover")),
        ],
        [
            (c.label, *map(c.assessment.measures.get, _MEASURES), *c.assessment.ages().values())
            for c in comparison.ranking
        ],
        folded=True,
    )


def _values(candidate: Candidate) -> str:
    """At full precision, and so with a decimal point in any language."""
    return ", ".join(f"{name} = {value}" for name, value in candidate.fit.parameters.items())
