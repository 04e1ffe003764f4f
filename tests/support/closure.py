"""Tables to close, and a study's `close` stage run on them."""

from pathlib import Path

import numpy as np
import polars as pl

from qxflow.core.experience import Experience
from qxflow.core.fit import Fit
from qxflow.core.segments import Segment, stack
from qxflow.core.table import Table
from qxflow.graduation.comparison import Comparison
from qxflow.graduation.result import Graduated, SegmentGraduation
from qxflow.graduation.selecting import Selected
from qxflow.graduation.up_to_date import made_coherent
from qxflow.projection.result import Projected, SegmentProjection
from qxflow.study.loading import parse_study
from qxflow.tasks.close import close

MEN, WOMEN = Segment(("sex",), ("M",)), Segment(("sex",), ("F",))


def makeham_qx(ages):
    return -np.expm1(-(4e-4 + 2.5e-5 * 1.1 ** np.asarray(ages)))


def fitted(first, last, level=1.0):
    ages = np.arange(first, last + 1)
    qx = level * makeham_qx(ages)
    width = 1.05 + 0.1 * np.linspace(-1, 1, len(ages)) ** 2
    return Table(ages, qx, lower=qx / width, upper=np.minimum(1, qx * width), date=2015.5)


def surface(first=50, last=89, years=range(2000, 2041)):
    ages, years = np.arange(first, last + 1), np.array(years)
    gain = np.linspace(0.025, 0.008, len(ages))[:, None] * (years - years[0])
    qx = makeham_qx(ages)[:, None] * np.exp(-gain)
    return Table(ages, qx, years=years, lower=0.9 * qx, upper=1.1 * qx)


def study_with(folder=Path(), **keys):
    data = {"name": "s", "period": 2020, "segments": "sex", "counts": {"path": "c.csv"}}
    return parse_study({**data, **keys}, folder)


def close_stage(tables, surfaces=None, data_ages=(20, 95), **keys):
    """The stage on fitted tables by segment, whose data are exactly Makeham's law."""
    study, surfaces = study_with(**keys), surfaces or {}
    ages = np.arange(data_ages[0], data_ages[1] + 1)
    deaths = -1e4 * np.log1p(-makeham_qx(ages))
    counts = pl.DataFrame({"age": ages, "deaths": deaths, "exposure": 1e4})
    experience = Experience(stack(dict.fromkeys({*tables, *surfaces}, counts)), ("sex",))

    def fit(table):
        return Fit(method="given", converged=True, fitted=table)

    graduations = {
        segment: SegmentGraduation(
            experience=Experience(counts),
            selected=fit(table),
            table=table,
            comparison=Comparison(()),
        )
        for segment, table in tables.items()
    }
    graduations, _ = made_coherent(graduations, study.graduation.enforce_coherence)
    projections = {
        s: SegmentProjection(selected=fit(t), table=t, evidence=None) for s, t in surfaces.items()
    }
    return close.compute(
        Selected(experience=experience),
        Graduated(segments=graduations),
        Projected(segments=projections),
        study.graduation,
        study.closure,
        study.reference,
        study.period,
    )
