"""Tiny studies of simulated counts, and their releases."""

import datetime as dt
import shutil
from unittest import mock

import numpy as np
import polars as pl
import pytest

from qxflow.flows.pipeline import Pipeline
from qxflow.report import charts
from qxflow.tasks import publish as publishing
from support.commands import call

HOSTILE = ("<b>", "=1+2", "../x", "$\\x$", "..?X", "<r>é&</r>", "[red]\x1b[2J")
AGES = range(60, 96)
ANNUITANTS = (("F", 65, 1000.0), ("M", 70, 2500.0), ("M", 82, 400.0))
PROJECTED = '[projection]\nmethods = ["lee_carter_parametric"]\nuntil = 2100\n'


def counts(years, *, groups=("F", "M"), factor=1.0, seed=0):
    """About 1,100 deaths a year in each group, the later groups dying faster."""
    cells = [
        (group, 1.1**rank, a, y) for rank, group in enumerate(groups) for a in AGES for y in years
    ]
    frame = pl.DataFrame(cells, schema=["group", "level", "age", "year"], orient="row")
    age = frame["age"].to_numpy()
    exposure = 3000 * np.exp(-0.0025 * (age - 60) ** 2)
    hazard = 0.005 * np.exp(0.1 * (age - 60)) * frame["level"].to_numpy() * factor
    deaths = np.random.default_rng(seed).poisson(exposure * hazard)
    return frame.drop("level").with_columns(deaths=deaths, exposure=exposure)


def write_study(folder, frame, *, period=2024, annuitants=(), interest=0.02, more=""):
    """`annuitants` are (group, age, amount), each with a birthday as the period ends."""
    folder.mkdir(parents=True, exist_ok=True)
    frame.write_csv(folder / "counts.csv")
    text = f'name = "tiny"\nperiod = {period}\nsegments = ["group"]\n'
    text += '[[counts]]\npath = "counts.csv"\n[graduation]\nages = [60, 95]\n'
    if annuitants:
        rows = [
            (f"P{n}", group, dt.date(period + 1 - age, 1, 1), dt.date(2015, 1, 1), amount)
            for n, (group, age, amount) in enumerate(annuitants)
        ]
        columns = ["policy_id", "group", "birth_date", "entry_date", "amount"]
        pl.DataFrame(rows, schema=columns, orient="row").write_csv(folder / "contracts.csv")
        text += f'[[contracts]]\npath = "contracts.csv"\n[valuation]\ninterest = {interest}\n'
    (folder / "study.toml").write_text(text + more, "utf-8")
    return folder / "study.toml"


def without_charts():
    """Drawing takes most of a tiny run, and has its own tests."""
    return mock.patch.object(charts, "draw", return_value="")


def without_pages():
    return mock.patch.multiple(publishing, report_page=lambda *_: "", quality_page=lambda _: "")


def publish(study, *, pages=False, **options):
    with without_charts() if pages else without_pages(), Pipeline(study, **options) as pipeline:
        return pipeline.release().published


def copy_of(release, folder):
    """The release in a copy of its study's whole folder, free to be tampered with."""
    source = release.parents[3]
    shutil.copytree(source, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".cache"))
    return folder / release.relative_to(source)


def overwrite(path, content):
    path.chmod(0o600)
    path.write_bytes(content)


def command(capsys, *arguments):
    """The exit status, standard output and standard error of `qxflow ARGUMENTS`."""
    with pytest.MonkeyPatch.context() as monkeypatch, without_charts():
        return call(capsys, monkeypatch, *arguments)
