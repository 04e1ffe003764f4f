"""Reads the files that `[valuation]` names, so that its settings stand on their own."""

from typing import Any

import numpy as np

from qxflow.core.errors import InputError
from qxflow.core.paths import StudyPath
from qxflow.valuation.best_estimate_settings import LARGEST_SHARE, checked_shares
from qxflow.valuation.coefficients import KEYS, Coefficients, coefficient_rows
from qxflow.valuation.interest import Interest
from qxflow.valuation.interest_settings import Curve, InterestSetting, Regulatory
from qxflow.valuation.rows import Rows
from qxflow.valuation.settings import Terms, Valuation
from qxflow.valuation.small_tables import describe, read_rows


def interest_of(setting: InterestSetting) -> Interest:
    if isinstance(setting, Regulatory):
        return Interest.regulatory(setting.bond_yield)
    if isinstance(setting, Curve):
        return Interest.curve(_spot_rates(setting.curve))
    if isinstance(setting, tuple):
        years = [step.years for step in setting if step.years is not None]
        return Interest.stepped([step.rate for step in setting], years)
    return Interest.of(setting)


def inlined(valuation: Valuation) -> Valuation:
    """The same settings, checked, with every file's rows in place of its name."""
    changes = _inlined_terms(valuation)
    changes["products"] = {
        name: terms.model_copy(update=_inlined_terms(terms))
        for name, terms in valuation.products.items()
    }
    if isinstance(valuation.interest, Curve):
        rates = _spot_rates(valuation.interest.curve)
        changes["interest"] = Curve(curve=tuple({"term": t, "rate": rates[t]} for t in rates))
    return valuation.model_copy(update=changes)


def _inlined_terms(terms: Terms) -> dict[str, Any]:
    changes = _inlined_scheme(terms)
    if isinstance(terms.lapse, StudyPath):
        changes["lapse"] = _by_policy_year(terms.lapse, 1)
    if terms.surrender:
        files = {name: given for name, given in terms.surrender if isinstance(given, StudyPath)}
        shares = {name: _by_policy_year(file, LARGEST_SHARE) for name, file in files.items()}
        changes["surrender"] = terms.surrender.model_copy(update=shares)
    return changes


def _by_policy_year(file: StudyPath, largest: float) -> tuple[float, ...]:
    rows = read_rows(file, "", ["duration", "rate"]).sort("duration")
    if rows["duration"].to_list() != list(range(1, len(rows) + 1)) or rows["rate"].has_nulls():
        raise InputError(
            f"{file.written} does not give one rate for each policy year.",
            "Give one row for each `duration` from 1, and each product a file of its own.",
        )
    try:
        return checked_shares(tuple(rows["rate"]), largest)
    except InputError as error:
        raise InputError(f"{file.written}: {error.cause}", error.remedy) from None


def _inlined_scheme(terms: Terms) -> dict[str, Any]:
    if (scheme := terms.scheme) is None:
        return {}
    tables = {}
    for table in KEYS:
        if (source := getattr(scheme, table)) is not None:
            rows = coefficient_rows(source, table, scheme.name)
            Coefficients.of(rows, table, describe(source, table))
            tables[table] = tuple(rows.to_dicts())
    return {"scheme": scheme.model_copy(update=tables)}


def _spot_rates(source: Rows) -> dict[float, float]:
    where = describe(source, "curve")
    rows = read_rows(source, "curve", ["term", "rate"]).unique(maintain_order=True)
    terms, rates = rows["term"].to_numpy(), rows["rate"].to_numpy()
    if np.isnan(terms + rates).any() or len(set(terms)) < len(terms):
        raise InputError(
            f"{where} has a blank term or rate, or two rates for one term.",
            "Give one rate for each term, in years.",
        )
    spot_rates = {float(t): float(rate) for t, rate in zip(terms, rates, strict=True) if t != 0}
    try:
        Interest.curve(spot_rates)
    except InputError as error:
        raise InputError(f"{where}: {error.cause}", error.remedy) from None
    return spot_rates
