"""Surfaces with a known truth, and a study's `project` stage run on them."""

from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

import qxflow
from qxflow.core.workspace import Workspace, one_by_one
from qxflow.graduation.graduate_segments import graduate_portfolio
from qxflow.graduation.selecting import Selected
from qxflow.quality.result import Consolidated
from qxflow.study.loading import parse_study
from qxflow.tasks.project import project
from support.data import data_file

AGES, YEARS = np.arange(60, 80), np.arange(1996, 2021)


@cache
def england_and_wales():
    return qxflow.Experience.from_frame(pl.read_csv(data_file("england_wales_male.csv")))


def hazard_of(table):
    return -np.log1p(-table.qx)


def reference_hazard(name, ages=AGES, years=YEARS):
    return -np.log1p(-qxflow.reference(name).rates(ages[:, None], years))


def lee_carter_hazard(kappa, ages=AGES):
    beta = np.linspace(1.4, 0.6, len(ages)) / len(ages)
    return np.exp((-10.5 + 0.1 * ages)[:, None] + np.outer(beta, kappa))


def walk(seed, years=YEARS.size, drift=-0.4, sigma=0.3):
    return np.cumsum(np.random.default_rng(seed).normal(drift, sigma, years))


def counts(hazard, exposure=1e5, seed=None, ages=AGES, years=YEARS):
    """Poisson deaths; without a seed, exactly the expected ones."""
    exposure = np.broadcast_to(exposure, hazard.shape).astype(float)
    mean = hazard * exposure
    deaths = mean if seed is None else np.random.default_rng(seed).poisson(mean)
    cells = {"age": np.repeat(ages, len(years)), "year": np.tile(years, len(ages))}
    return pl.DataFrame(cells | {"deaths": deaths.ravel() * 1.0, "exposure": exposure.ravel()})


def experience_of(*arguments, **keys):
    return qxflow.Experience(counts(*arguments, **keys))


def codes(result):
    return [finding.code for finding in result.findings]


def project_stage(by_sex, projection, *, mapper=one_by_one, contracts=(), sampled=True, **keys):
    frame = pl.concat(part.with_columns(sex=pl.lit(sex)) for sex, part in by_sex.items())
    data = {"name": "s", "period": 2020, "segments": "sex", "counts": {"path": "c.csv"}}
    if projection is not None:
        data["projection"] = projection
    study = parse_study(data | keys, Path())
    experience = qxflow.Experience(frame, ("sex",), sampled=sampled)
    given = {
        "consolidated": Consolidated(rows=pl.DataFrame(), contracts=contracts),
        "selected": Selected(experience=experience),
        "graduated": graduate_portfolio(experience, study.graduation, None, study.valuation_date),
        "workspace": Workspace(Path(), mapper=mapper),
    }
    return project.compute(*(given.get(name) or getattr(study, name) for name in project.needs))
