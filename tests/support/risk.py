"""Counts drawn from a known mortality, their fits, and the risk of contracts on them."""

import datetime as dt

import numpy as np
import polars as pl

import qxflow
from qxflow.core.conventions import qx_to_hazard
from support.valuation import DATE, makeham

AGES = np.arange(60, 91)


def counts(deaths=2000, seed=0, *, years=None, level=1.0):
    """With `years`, mortality improves along a random walk."""
    rng = np.random.default_rng(seed)
    hazard = level * qx_to_hazard(makeham().rates(AGES))
    columns = {"age": AGES}
    if years:
        index = np.cumsum(np.random.default_rng(99).normal(-0.015, 0.02, len(years)))
        hazard = np.outer(hazard, np.exp(index)).ravel()
        columns = {"age": np.repeat(AGES, len(years)), "year": np.tile(years, len(AGES))}
    exposure = np.full(len(hazard), deaths / hazard.sum())
    return pl.DataFrame({**columns, "deaths": rng.poisson(exposure * hazard), "exposure": exposure})


def fitted(method="gompertz", *, level_variance=0.0, sampled=True, **settings):
    experience = qxflow.Experience(counts(**settings), (), level_variance, sampled)
    return qxflow.fit(experience, method)


def aged(*ages, **columns):
    """A contract of 1,000, which starts on the morrow of the valuation, at each exact age."""
    start = DATE + dt.timedelta(1)
    births = [start.replace(year=start.year - age) for age in ages]
    return pl.DataFrame({"birth_date": births, "entry_date": start, "amount": 1000.0, **columns})


def risk_of(contracts, fit, interest=0.02, **keys):
    """Estimation risk alone, unless `keys` ask for more."""
    usual = {"simulations": 1000, "sizes": (), "levels": ()}
    return qxflow.reserve_risk(contracts, fit, interest, DATE, **usual | keys)
