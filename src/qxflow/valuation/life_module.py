"""The life underwriting module of Solvency II: its sub-modules, added by their correlations."""

import math
from collections.abc import Mapping

import polars as pl

from qxflow.valuation.shocks import LAPSE_SHOCKS

RISKS = ("mortality", "longevity", "expense", "lapse", "catastrophe")
# Article 136 of regulation 2015/35. Other pairs are uncorrelated.
_CORRELATIONS = {
    ("mortality", "longevity"): -0.25,
    ("mortality", "expense"): 0.25,
    ("mortality", "catastrophe"): 0.25,
    ("longevity", "expense"): 0.25,
    ("longevity", "lapse"): 0.25,
    ("expense", "lapse"): 0.5,
    ("expense", "catastrophe"): 0.25,
    ("lapse", "catastrophe"): 0.25,
}


def life_module(increases: Mapping[str, float]) -> pl.DataFrame:
    """From the whole portfolio's increase under each shock. Lapse takes the worst of its three."""
    shocks = {risk: risk for risk in RISKS} | {
        "lapse": max(LAPSE_SHOCKS, key=lambda s: increases[s])
    }
    capital = {risk: increases[shock] for risk, shock in shocks.items()}
    crossed = (
        2 * rho * capital[one] * capital[other] for (one, other), rho in _CORRELATIONS.items()
    )
    total = math.sqrt(sum(alone**2 for alone in capital.values()) + sum(crossed))
    capital |= {"diversification": total - sum(capital.values()), "total": total}
    rows = [(risk, shocks.get(risk), amount) for risk, amount in capital.items()]
    return pl.DataFrame(rows, {"risk": str, "shock": str, "capital": float}, orient="row")
