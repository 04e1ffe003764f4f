"""Experience mortality tables, from raw extracts to an auditable release.

These names, and no others, are promised to keep working. Each is imported when first used, so
that the package and its command open at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qxflow.closure.closing import close
    from qxflow.crude.estimating import crude_rates
    from qxflow.errors import InputError, QxflowError
    from qxflow.experience import Experience
    from qxflow.exposure.counting import count_exposure
    from qxflow.fits import Fit
    from qxflow.fitting import fit
    from qxflow.graduation.actual_expected import actual_over_expected
    from qxflow.graduation.comparison import compare
    from qxflow.late_claims.chain_ladder import chain_ladder
    from qxflow.monitoring.comparison import monitor
    from qxflow.projection.comparison import compare_projections
    from qxflow.references.catalogue import reference
    from qxflow.references.files import read_table
    from qxflow.release.reading import Release, open_release
    from qxflow.risk.reserve import reserve_risk
    from qxflow.simulation.portfolio import simulate
    from qxflow.table import Table
    from qxflow.valuation.commutation import commutation
    from qxflow.valuation.in_memory import value_contracts
    from qxflow.valuation.interest import Interest
    from qxflow.valuation.points import points_bought
    from qxflow.valuation.premiums import premium
    from qxflow.valuation.values import annuity, insurance, life_expectancy

_MODULES = {
    "Experience": "experience",
    "Fit": "fits",
    "InputError": "errors",
    "Interest": "valuation.interest",
    "QxflowError": "errors",
    "Release": "release.reading",
    "Table": "table",
    "actual_over_expected": "graduation.actual_expected",
    "annuity": "valuation.values",
    "chain_ladder": "late_claims.chain_ladder",
    "close": "closure.closing",
    "commutation": "valuation.commutation",
    "compare": "graduation.comparison",
    "count_exposure": "exposure.counting",
    "crude_rates": "crude.estimating",
    "compare_projections": "projection.comparison",
    "fit": "fitting",
    "insurance": "valuation.values",
    "life_expectancy": "valuation.values",
    "monitor": "monitoring.comparison",
    "open_release": "release.reading",
    "points_bought": "valuation.points",
    "premium": "valuation.premiums",
    "read_table": "references.files",
    "reference": "references.catalogue",
    "reserve_risk": "risk.reserve",
    "simulate": "simulation.portfolio",
    "value_contracts": "valuation.in_memory",
}

__all__ = [
    "Experience",
    "Fit",
    "InputError",
    "Interest",
    "QxflowError",
    "Release",
    "Table",
    "actual_over_expected",
    "annuity",
    "chain_ladder",
    "close",
    "commutation",
    "compare",
    "compare_projections",
    "count_exposure",
    "crude_rates",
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
