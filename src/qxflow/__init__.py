"""Experience mortality tables, from raw extracts to an auditable release.

These names, and no others, are promised to keep working. Each is imported when first used, so
that the package and its command open at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qxflow.analysis.analysing import analyse
    from qxflow.closure.closing import close
    from qxflow.core.errors import InputError, QxflowError
    from qxflow.core.experience import Experience
    from qxflow.core.findings import QxflowWarning
    from qxflow.core.fit import Fit
    from qxflow.core.table import Table
    from qxflow.crude.estimating import crude_rates
    from qxflow.decrements.decrement_rates import decrement_rates
    from qxflow.exposure.count_exposure import count_exposure
    from qxflow.exposure.count_policy_years import count_policy_years
    from qxflow.graduation.actual_expected import actual_over_expected
    from qxflow.graduation.comparison import compare
    from qxflow.late_claims.chain_ladder import chain_ladder
    from qxflow.monitoring.monitor import monitor
    from qxflow.projection.comparison import compare_projections
    from qxflow.projection.fit_by_name import fit
    from qxflow.references.catalogue import reference
    from qxflow.references.read_table import read_table
    from qxflow.release.opening import Release, open_release
    from qxflow.risk.reserve_risk import reserve_risk
    from qxflow.simulation.simulate import simulate
    from qxflow.valuation.commutation import commutation
    from qxflow.valuation.interest import Interest
    from qxflow.valuation.premiums import premium
    from qxflow.valuation.schemes import points_bought
    from qxflow.valuation.value_contracts import value_contracts
    from qxflow.valuation.values import annuity, insurance, life_expectancy

_MODULES = {
    "Experience": "core.experience",
    "Fit": "core.fit",
    "InputError": "core.errors",
    "Interest": "valuation.interest",
    "QxflowError": "core.errors",
    "QxflowWarning": "core.findings",
    "Release": "release.opening",
    "Table": "core.table",
    "actual_over_expected": "graduation.actual_expected",
    "analyse": "analysis.analysing",
    "annuity": "valuation.values",
    "chain_ladder": "late_claims.chain_ladder",
    "close": "closure.closing",
    "commutation": "valuation.commutation",
    "compare": "graduation.comparison",
    "count_exposure": "exposure.count_exposure",
    "count_policy_years": "exposure.count_policy_years",
    "crude_rates": "crude.estimating",
    "decrement_rates": "decrements.decrement_rates",
    "compare_projections": "projection.comparison",
    "fit": "projection.fit_by_name",
    "insurance": "valuation.values",
    "life_expectancy": "valuation.values",
    "monitor": "monitoring.monitor",
    "open_release": "release.opening",
    "points_bought": "valuation.schemes",
    "premium": "valuation.premiums",
    "read_table": "references.read_table",
    "reference": "references.catalogue",
    "reserve_risk": "risk.reserve_risk",
    "simulate": "simulation.simulate",
    "value_contracts": "valuation.value_contracts",
}

__all__ = [
    "Experience",
    "Fit",
    "InputError",
    "Interest",
    "QxflowError",
    "QxflowWarning",
    "Release",
    "Table",
    "actual_over_expected",
    "analyse",
    "annuity",
    "chain_ladder",
    "close",
    "commutation",
    "compare",
    "compare_projections",
    "count_exposure",
    "count_policy_years",
    "crude_rates",
    "decrement_rates",
    "fit",
    "insurance",
    "life_expectancy",
    "monitor",
    "open_release",
    "points_bought",
    "premium",
    "read_table",
    "reference",
    "reserve_risk",
    "simulate",
    "value_contracts",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("qxflow")
    if name not in _MODULES:
        raise AttributeError(f"module 'qxflow' has no attribute {name!r}")
    return getattr(import_module(f"qxflow.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
