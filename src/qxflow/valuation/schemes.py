"""Pension schemes in points, such as those of article L.441 of the French insurance code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qxflow.core.arrays import Booleans, Floats
from qxflow.core.errors import InputError
from qxflow.core.settings import validated
from qxflow.valuation.coefficients import Coefficients
from qxflow.valuation.contract_arrays import Contracts
from qxflow.valuation.scheme_settings import Scheme
from qxflow.valuation.survival import INSTANT, year_of


def points_bought(scheme: Mapping[str, Any], contribution: ArrayLike, age: ArrayLike) -> Any:
    """The points that a contribution, before its loading, buys at an age.

    `scheme` has the keys of a study's `[valuation.scheme]`.
    """
    ages = np.asarray(age, dtype=np.float64)
    points = points_per_unit(validated(Scheme, scheme), ages)
    if np.isnan(points).any():
        raise InputError(
            f"There is no purchase coefficient at age {ages[np.isnan(points)][0]:g}.",
            "Extend `purchase_coefficients`.",
        )
    return np.multiply(contribution, points)


def points_per_unit(scheme: Scheme, ages: Floats) -> Floats:
    """What a contribution of 1 buys; NaN at an age without a coefficient."""
    if scheme.purchase_value is None:
        raise InputError("The scheme has no price for a point.", "Give its `purchase_value`.")
    table = _table(scheme, "purchase_coefficients")
    coefficient = np.ones_like(ages) if table is None else table.at(np.floor(ages))
    return (1 - scheme.loading) / scheme.purchase_value * coefficient


def special_reserve(scheme: Scheme) -> float | None:
    """The PTS: what the scheme holds at the end of the year, if its accounts are given."""
    year = scheme.special_reserve
    if year is None:
        return None
    net_contributions = year.contributions * (1 - scheme.loading)
    return year.previous + net_contributions - year.benefits + year.profit_share


def in_points(
    draft: Contracts, scheme: Scheme, members: Booleans, contributors: Booleans
) -> tuple[Contracts, Booleans]:
    """The members' points turned into amounts, and those for whom a coefficient is lacking.

    A pensioner's points have met their coefficients already; a contributor's will at retirement.
    """
    factor = np.where(members, scheme.service_value, 1.0)
    early = factor.copy()
    factor[contributors] *= _at_retirement(scheme, draft.take(contributors))
    at_risk = contributors & draft.has_reversion & (draft.start > 0)
    spouse_age = (draft.spouse_age + np.maximum(draft.early_start, 0))[at_risk]
    early[at_risk] *= _by_age(_table(scheme, "early_death_coefficients"), spouse_age)
    annuities = replace(
        draft,
        amount=draft.amount * factor,
        reversion=draft.reversion * factor,
        early_reversion=draft.early_reversion * early,
    )
    return annuities, np.isnan(factor * early)


def _at_retirement(scheme: Scheme, contracts: Contracts) -> Floats:
    age = np.floor(contracts.age + np.maximum(contracts.start, 0) + INSTANT)
    factor = _by_age(_table(scheme, "retirement_coefficients"), age)
    factor[np.isnan(factor) & (age == scheme.normal_age)] = 1
    if table := _table(scheme, "reversion_coefficients"):
        married = contracts.take(contracts.has_reversion)
        gap = year_of(married.spouse_cohort) - year_of(married.cohort)
        factor[contracts.has_reversion] *= table.at(gap, married.reversion / married.amount)
    if table := _table(scheme, "guarantee_coefficients"):
        assured = contracts.guaranteed > 0
        factor[assured] *= table.at(contracts.guaranteed[assured])
    return factor


def _by_age(table: Coefficients | None, ages: Floats) -> Floats:
    """Past the table's last age, its last coefficient stays."""
    if table is None:
        return np.ones(len(ages))
    return table.at(np.minimum(np.floor(ages + INSTANT), table.last.max()))


def _table(scheme: Scheme, name: str) -> Coefficients | None:
    source = getattr(scheme, name)
    return None if source is None else Coefficients.read(source, name, scheme.name)
