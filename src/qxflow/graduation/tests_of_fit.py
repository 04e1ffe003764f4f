"""The tests and measures of one graduation: goodness of fit, smoothness and prudence."""

import math
from dataclasses import dataclass, field

import numpy as np

from qxflow.core.arrays import Floats
from qxflow.core.conventions import hazard_to_qx
from qxflow.core.spans import Spans, written
from qxflow.graduation import statistics
from qxflow.graduation.actual_expected import ratio_interval
from qxflow.graduation.bands import crude_hazard
from qxflow.graduation.coherence import falling_ages
from qxflow.graduation.fit import GraduationFit
from qxflow.graduation.statistics import Outcome
from qxflow.graduation.unsafe_ages import Unsafe, prudence

SELECTION_LEVEL = 0.025
DECIDING_TESTS = ("chi_square", "runs")
TESTS = (
    *DECIDING_TESTS,
    "signs",
    "cumulative_deviations",
    "serial_correlation",
    "kolmogorov_smirnov",
    "wilcoxon",
)
MEASURES = (
    "actual_over_expected",
    "actual_over_expected_lower",
    "actual_over_expected_upper",
    "mape",
    "r_squared",
    "fidelity_absolute",
    "fidelity_squared",
    "regularity",
)


@dataclass(frozen=True)
class Assessment:
    """Empty for a fit that failed; without `tests` for rates that are not sampled."""

    tests: dict[str, Outcome] = field(default_factory=dict)
    measures: dict[str, float] = field(default_factory=dict)
    falling: Spans = ()
    unsafe: Unsafe = field(default_factory=Unsafe)

    @property
    def failed(self) -> tuple[str, ...]:
        """The failed tests among those that decide a selection. A test not made is not failed."""
        return tuple(name for name in DECIDING_TESTS if self.p_value(name) < SELECTION_LEVEL)

    def p_value(self, test: str) -> float:
        return self.tests.get(test, Outcome()).p_value

    def numbers(self) -> dict[str, float]:
        columns: dict[str, float] = {}
        for name in TESTS:
            outcome = self.tests.get(name, Outcome())
            degrees = {f"{name}_df": outcome.degrees} if name == "chi_square" else {}
            columns |= {name: float(outcome.statistic), **degrees, f"{name}_p": outcome.p_value}
        return columns | {name: self.measures.get(name, math.nan) for name in MEASURES}

    def ages(self) -> dict[str, str | None]:
        return {
            "falls_at": written(self.falling) or None,
            "unsafe_for_annuities": written(self.unsafe.annuities) or None,
            "unsafe_for_death_cover": written(self.unsafe.death_cover) or None,
        }


def assess(fit: GraduationFit, regularity_order: int = 2) -> Assessment:
    if not fit.converged:
        return Assessment()
    cells = fit.cells
    ratio, *bounds = map(float, ratio_interval(cells.deaths.sum(), fit.expected.sum()))
    lower, upper = bounds if cells.sampled and not fit.forces_total else (math.nan, math.nan)
    fitted = hazard_to_qx(fit.expected * cells.widths / cells.exposure)
    measures = {
        "actual_over_expected": ratio,
        "actual_over_expected_lower": lower,
        "actual_over_expected_upper": upper,
        **closeness(hazard_to_qx(crude_hazard(cells)), fitted),
        "regularity": regularity(fit.table().qx, regularity_order),
    }
    tests = _tests(fit) if cells.sampled else {}
    return Assessment(tests, measures, falling_ages(fit.table()), prudence(fit))


def closeness(crude: Floats, fitted: Floats) -> dict[str, float]:
    """The percentage error is over the ages that have deaths."""
    gaps = fitted - crude
    return {
        "mape": float(np.abs(gaps[crude > 0] / crude[crude > 0]).mean()),
        "r_squared": r_squared(crude, fitted),
        "fidelity_absolute": float(np.abs(gaps).sum()),
        "fidelity_squared": float(gaps @ gaps),
    }


def r_squared(crude: Floats, fitted: Floats) -> float:
    spread = float(((crude - crude.mean()) ** 2).sum())
    return 1 - float(((fitted - crude) ** 2).sum()) / spread if spread else math.nan


def regularity(qx: Floats, order: int) -> float:
    return float((np.diff(qx, order) ** 2).sum())


def _tests(fit: GraduationFit) -> dict[str, Outcome]:
    counts = fit.cells.deaths, fit.expected
    total = statistics.cumulative_deviations(*counts)
    return {
        "chi_square": statistics.chi_square(*counts, fit.edf),
        "runs": statistics.runs(*counts),
        "signs": statistics.signs(*counts),
        "cumulative_deviations": Outcome(total.statistic) if fit.forces_total else total,
        "serial_correlation": statistics.serial_correlation(*counts),
        "kolmogorov_smirnov": statistics.kolmogorov_smirnov(*counts),
        "wilcoxon": statistics.wilcoxon(*counts),
    }
