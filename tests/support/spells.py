"""Spells as `consolidate` writes them, taken through `expose`, `develop` and `estimate`."""

import datetime as dt
import tempfile
from pathlib import Path
from types import SimpleNamespace

import polars as pl

from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.crude.settings import Crude
from qxflow.late_claims.settings import LateClaims
from qxflow.life_tables.settings import Completion
from qxflow.quality.result import Consolidated
from qxflow.tasks.develop import develop
from qxflow.tasks.estimate import estimate
from qxflow.tasks.expose import expose

DATES = ("birth_date", "start", "end", "first_entry", "planned_end", "report_date")


def day(text):
    return dt.date.fromisoformat(text) if isinstance(text, str) else text


def spell(birth_date, start, end, died=False, **others):
    dates = {"birth_date": day(birth_date), "start": day(start), "end": day(end)}
    return {**dates, "died": died, **others}


def spells_frame(spells):
    """A frame, or a list of `spell`, with every column that `expose` reads."""
    frame = pl.DataFrame(spells, infer_schema_length=None)
    defaults = dict.fromkeys(("amount", "planned_end", "report_date")) | {"first_entry": "start"}
    frame = frame.with_columns(**{k: v for k, v in defaults.items() if k not in frame})
    return frame.with_columns(pl.col(DATES).cast(pl.Date), pl.col("amount").cast(pl.Float64))


def run_stages(
    spells,
    start,
    end,
    *,
    as_of=None,
    snapshots=(),
    segments=(),
    select_years=0,
    partitions=1,
    estimator="constant_hazard",
    **late_claims,
):
    frame = spells_frame(spells)
    with tempfile.TemporaryDirectory() as folder:
        paths = tuple(Path(folder) / f"{number}.parquet" for number in range(partitions))
        for number, path in enumerate(paths):
            frame.gather_every(partitions, number).write_parquet(path)
        consolidated = Consolidated(
            rows=pl.DataFrame(),
            spells=paths,
            as_of=day(as_of or end),
            snapshots=tuple(dt.date(year, 12, 31) for year in snapshots),
        )
        observation = Observation(start=day(start), end=day(end))
        return run_from(consolidated, observation, segments, select_years, estimator, **late_claims)


def run_from(
    consolidated,
    observation=None,
    segments=(),
    select_years=0,
    estimator="constant_hazard",
    **late_claims,
):
    workspace = Workspace(Path())
    exposed = expose.compute(
        consolidated, observation, segments, select_years, Completion(), workspace
    )
    developed = develop.compute(exposed, LateClaims(**late_claims))
    estimated = estimate.compute(
        consolidated, developed, observation, select_years, Crude(estimator=estimator), workspace
    )
    return SimpleNamespace(
        exposed=exposed,
        developed=developed,
        estimated=estimated,
        cells=developed.experience.frame,
        crude=estimated.release_frames()["crude"],
        codes=[finding.code for finding in (*exposed.findings, *developed.findings)],
    )


def simulated_spells(portfolio):
    """The spells of a simulated portfolio whose lives have one contract each."""
    policies = portfolio.policies.join(
        portfolio.claims.select("policy_id", "report_date"), on="policy_id", how="left"
    )
    return policies.with_columns(
        start="entry_date",
        end=pl.col("exit_date").fill_null(dt.date(2999, 1, 1)),
        died=pl.col("exit_reason").eq_missing("death"),
    )


def run_simulated(portfolio, spells=None, **settings):
    drawn = portfolio.settings
    spells = simulated_spells(portfolio) if spells is None else spells
    return run_stages(spells, drawn.start, drawn.end, as_of=drawn.as_of, **settings)
