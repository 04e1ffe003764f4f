"""Experience with a known mortality, for the tests of graduation."""

import numpy as np
import polars as pl

from qxflow.core.experience import Experience
from qxflow.graduation.registry import RELATIONAL
from support.data import case, data_file

AGES = np.arange(50, 96)


def makeham(ages):
    """The hazard over each year of age."""
    return 5e-4 + 2e-5 * 1.1**ages * 0.1 / np.log(1.1)


def counts(hazard=makeham, deaths=3000, ages=AGES, seed=None):
    """So many deaths expected: drawn with a `seed`, and exactly those without one."""
    exposure = np.exp(-(((ages - ages.mean()) / (0.4 * len(ages))) ** 2))
    exposure *= deaths / (exposure @ hazard(ages))
    expected = exposure * hazard(ages)
    drawn = expected if seed is None else np.random.default_rng(seed).poisson(expected)
    return pl.DataFrame({"age": ages, "deaths": drawn.astype(float), "exposure": exposure})


def experience(*arguments, **options):
    return Experience.from_frame(counts(*arguments, **options))


def options_for(method):
    return {"reference": "TH 00-02"} if method in RELATIONAL else {}


def england():
    return Experience.from_frame(pl.read_csv(data_file("england_wales_male.csv")))


def french_insurer():
    frame = case("french_insurer/experience").with_columns(exposure=pl.col("days") / 365.25)
    return Experience.from_frame(frame, segments=["sex"])
