"""Tables, contracts and the `value` stage, for tests of reserves."""

import datetime as dt
from pathlib import Path

import numpy as np
import polars as pl
from pydantic import TypeAdapter

from qxflow.closure.result import Closed, SegmentClosure
from qxflow.closure.settings import Closure
from qxflow.core.experience import Experience
from qxflow.core.segments import Segment, stack
from qxflow.core.table import Table
from qxflow.core.workspace import Workspace
from qxflow.graduation.result import Graduated
from qxflow.graduation.selecting import Selected
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.result import Developed
from qxflow.projection.result import Projected
from qxflow.quality.result import Consolidated
from qxflow.reading.fields import CONTRACT_TERMS
from qxflow.reading.result import Ingested
from qxflow.references.settings import References
from qxflow.tasks.value import value
from qxflow.valuation.settings import Valuation
from support.data import case

DATE = dt.date(2025, 12, 31)
MEN, WOMEN = (Segment(("sex",), (sex,)) for sex in "MF")
# What the `value` stage asks for, and a study without extracts or a projection leaves as it is.
USUAL = {
    "ingested": Ingested(database=Path(), files=()),
    "projected": Projected(),
    "graduation": Graduation(),
    "projection": None,
    "closure": Closure(),
    "period": DATE.year,
    "seed": 0,
}
_TYPES = {"text": pl.String, "date": pl.Date, "number": pl.Float64}


def makeham(level=1.0, improvement=0.0, first_age=0, last_age=110, fitted_ages=(40, 85)):
    """A closed table, generational if it improves."""
    ages = np.arange(first_age, last_age + 1)
    hazard, years = level * (5e-4 + 2e-5 * 1.1**ages), None
    if improvement:
        years = np.arange(2000, 2151)
        hazard = np.outer(hazard, (1 - improvement) ** (years - 2025))
    qx = -np.expm1(-hazard)
    qx[-1] = 1
    return Table(ages, qx, years=years, name="makeham", fitted_ages=fitted_ages)


def simulated_contracts(size, seed=0, ages=(45, 95), **columns):
    """Lives of either sex, who entered in the last twenty years."""
    rng = np.random.default_rng(seed)

    def days_ago(least, most):
        return np.datetime64(DATE) - rng.integers(least * 365, most * 365, size)

    frame = pl.DataFrame(
        {
            "sex": pl.Series(["M", "F"]).gather(rng.integers(0, 2, size)),
            "birth_date": days_ago(*ages),
            "entry_date": days_ago(0, 20),
            "amount": rng.lognormal(8, 1, size).round(),
        }
    )
    return frame.with_columns(**columns)


def mixed_contracts(size, seed=0):
    """Every product, half of the contracts with premiums still to pay."""
    number = pl.int_range(pl.len())
    products = ["annuity", "term", "decreasing_term", "loan", "whole_life", "endowment", "annuity"]
    return simulated_contracts(size, seed).with_columns(
        product=pl.lit(pl.Series(products)).gather(number % len(products)),
        term=pl.when(number % len(products) > 0).then(21 + number % 10),
        frequency=1 + 3 * (number % 3 == 0),
        deferred=number % 11,
        guaranteed=number % 5 * 5,
        indexation=number % 2 * 0.01,
        loan_rate=0.04,
        premium=pl.when(number % 4 < 2).then(pl.col("amount") / 100),
    )


def write_contracts(frame, folder, partitions=1):
    """The frame as consolidation leaves it, each missing field blank."""
    fields = {"life_id": "text", "entry_date": "date", "sex": "text", **CONTRACT_TERMS}
    frame = frame.with_columns(
        *(
            (pl.col(name) if name in frame.columns else pl.lit(None)).cast(_TYPES[kind]).alias(name)
            for name, kind in fields.items()
        ),
        file=pl.lit("policies.csv"),
        row_number=pl.int_range(2, pl.len() + 2),
        policy_id=pl.format("P{}", pl.int_range(pl.len())),
    )
    folder.mkdir(parents=True, exist_ok=True)
    paths = tuple(folder / f"contracts-{number}.parquet" for number in range(partitions))
    for number, path in enumerate(paths):
        frame.gather_every(partitions, number).write_parquet(path)
    return paths


def run_value(
    folder, contracts, tables, reference=None, *, partitions=1, as_of=None, exposure=None, **keys
):
    """`tables` is one table, or a table or a closure for each segment."""
    tables = tables if isinstance(tables, dict) else {Segment(): tables}
    closures = {
        segment: SegmentClosure(table=table) if isinstance(table, Table) else table
        for segment, table in tables.items()
    }
    if isinstance(contracts, pl.DataFrame):
        contracts = write_contracts(contracts, folder, partitions)
    valuation = Valuation.model_validate({"interest": 0.02, **keys}, context={"folder": folder})
    exposure = exposure or dict.fromkeys(tables, 1.0)
    cell = {"age": [70], "year": [DATE.year], "deaths": [0.0]}
    cells = stack({s: pl.DataFrame(cell | {"exposure": [years]}) for s, years in exposure.items()})
    experience = Experience(cells, next(iter(tables)).columns)
    return value.compute(
        Consolidated(rows=pl.DataFrame(), contracts=contracts, as_of=as_of),
        Closed(segments=closures),
        next(iter(tables)).columns,
        reference and TypeAdapter(References).validate_python(reference),
        valuation,
        valuation.date or DATE,
        Workspace(folder),
        developed=Developed(experience=experience),
        selected=Selected(experience=experience),
        graduated=Graduated(segments={}),
        risk=None,
        **USUAL,
    )


def standard_select():
    """The Standard Select Survival Model, whose ultimate rates run on from its formula."""
    printed, ages = case("life/standard_select/table"), np.arange(20, 131)
    qx = -np.expm1(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))
    qx[-1] = 1
    select = printed.select("q_select_0", "q_select_1").to_numpy()
    return Table(ages, qx, name="standard select").with_select_rates(printed["age"], select)
