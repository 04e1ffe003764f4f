"""A study's analysis: each decrement counted into a cube, and summed up."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import polars as pl
from numpy.linalg import LinAlgError

from qxflow.analysis.banding import Census
from qxflow.analysis.cell_cube import cube_of, death_cells, exit_cells
from qxflow.analysis.cube import Cube
from qxflow.analysis.expectation import Expectation, ExpectedDeaths, ExpectedExits
from qxflow.analysis.factor import MOST_VALUES
from qxflow.analysis.factor_choice import Choice
from qxflow.analysis.piece_sums import PieceSums
from qxflow.analysis.ratios import Doubt
from qxflow.analysis.result import Analysed, DecrementAnalysis
from qxflow.analysis.settings import ENTRY_YEAR, OF_TIME, Analysis
from qxflow.analysis.spell_cube import Plan, Spells, count_cube
from qxflow.analysis.spell_survey import survey
from qxflow.analysis.split_cells import split_deaths, split_exits
from qxflow.analysis.summing_up import excess_deaths, sum_up
from qxflow.analysis.timing import exit_timing
from qxflow.core.arrays import Floats
from qxflow.core.errors import InputError
from qxflow.core.experience import Experience
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.core.workspace import Mapper, one_by_one
from qxflow.exposure.duration_cells import DEATH
from qxflow.exposure.pieces import Cut
from qxflow.reading.derived import DerivedColumn

# About what the explorer's page can hold, for all decrements together.
_EXPLORER_CELLS = 60_000
_MOST_TIMED = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Subject:
    """What is analysed: `spells` of extracts, or else the cells of `experience` and of `exits`.

    `tables` give the expected deaths, and `rates` each other decrement's by policy year.
    `movements` say when in those years the contracts of `spells` leave. `split` are the cells
    again, by the columns that the study analyses.
    """

    experience: Experience
    tables: Mapping[Segment, Table]
    rates: Mapping[str, Mapping[Segment, Floats]] = field(default_factory=dict)
    spells: Spells | None = None
    movements: pl.DataFrame | None = None
    exits: pl.DataFrame | None = None
    split: pl.DataFrame | None = None


def analyse_study(
    subject: Subject,
    settings: Analysis,
    derived: Mapping[str, DerivedColumn],
    fewest_lives: int,
    full_credibility: float,
    mapper: Mapper = one_by_one,
) -> Analysed:
    """An analysis that the study did not ask for never stops it."""
    choice = _choice(subject, settings, derived)
    try:
        counted = (
            _of_spells(subject, choice, mapper) if subject.spells else _of_cells(subject, choice)
        )
        found = dict(
            _summed_up(dict(counted), subject.experience, choice, fewest_lives, full_credibility)
        )
    except (InputError, LinAlgError) as error:
        if settings.factors:
            raise
        reason = (
            error.message
            if isinstance(error, InputError)
            else Message("Its regression has no solution.")
        )
        fact = Message("Actual over expected is not analysed. {reason}", reason=reason)
        return Analysed(findings=(Finding("not_analysed", fact),))
    # Factors that the study did not choose call for no remedy.
    explained = [
        each.explanation for each in found.values() if each.explanation and settings.factors
    ]
    findings = [finding for each in explained for finding in each.findings]
    if subject.spells and DEATH in found:
        findings += excess_deaths(found[DEATH].ratios)
    distinct = {str(finding): finding for finding in findings}
    return Analysed(decrements=found, findings=tuple(distinct.values()), fewest_lives=fewest_lives)


def _summed_up(
    cubes: Mapping[str, Cube],
    experience: Experience,
    choice: Choice,
    fewest_lives: int,
    full_credibility: float,
) -> Iterator[tuple[str, DecrementAnalysis]]:
    stated, cells = choice.settings.model, _EXPLORER_CELLS // max(len(cubes), 1)
    for name, cube in cubes.items():
        late = experience.level_variance if name == DEATH else 0.0
        doubt = Doubt(experience.dispersion, late, full_credibility)
        # Counts give other decrements fewer axes than death.
        groupings = [by for by in choice.groupings if set(by) <= set(cube.factors)]
        model = stated and [factor for factor in stated if factor in cube.factors]
        if found := sum_up(cube, groupings, model, doubt, fewest_lives, cells):
            yield name, found


def _choice(subject: Subject, settings: Analysis, derived: Mapping[str, DerivedColumn]) -> Choice:
    experience, spells = subject.experience, subject.spells
    segments = experience.segments
    axes = [axis for axis in experience.axes if axis not in segments]
    axes += ["duration", "issue_age"] if spells and spells.by_duration else []
    usual = [name for name in segments if experience.frame[name].n_unique() <= MOST_VALUES]
    usual += [axis for axis in OF_TIME if axis in axes]
    usual += ["amount"] if spells and experience.has_amounts else []
    return Choice(settings, segments, tuple(axes), tuple(usual), derived)


def _of_spells(subject: Subject, choice: Choice, mapper: Mapper) -> Iterator[tuple[str, Cube]]:
    experience, spells = subject.experience, subject.spells
    assert spells is not None
    timed = tuple(filter(choice.is_timed, choice.names))
    if len(timed) > _MOST_TIMED:
        raise InputError(
            f"{len(timed)} factors go by age, year or duration.", f"Keep at most {_MOST_TIMED}."
        )
    columns = {name: _column(name, choice) for name in choice.names if name not in timed}
    seen = survey(spells.files, {**columns, "amount": "amount"}, spells.by_duration, mapper)
    axes = {
        "age": range(experience.frame.select(pl.max("age")).item() + 1),
        "year": spells.window.years,
        "duration": range(1, seen.durations + 1),
    }
    censuses = seen.censuses | {n: Census.of(pl.Series(axes[choice.source(n)])) for n in timed}
    factors = {name: choice.factor(name, censuses[name]) for name in choice.names}
    choice.refuse_vast_crossings(factors)

    parts = experience.by_segment()
    expectations: dict[str, dict[Segment, Expectation]] = {
        DEATH: {s: ExpectedDeaths.on(table, parts[s]) for s, table in subject.tables.items()},
    }
    for name, rates in subject.rates.items():
        timing = None if subject.movements is None else exit_timing(subject.movements, name)
        expectations[name] = {s: ExpectedExits(own, timing) for s, own in rates.items()}
    for name, expected in expectations.items():
        needed = {"age", "year"} if name == DEATH else set(map(choice.source, timed))
        needed |= {"duration"} if spells.by_duration else set()
        cuts: tuple[Cut, ...] = ("duration", "year", "age")
        sums = PieceSums(
            factors,
            timed,
            choice.segments,
            expected,
            tuple(c for c in cuts if c in needed),
            seen.grains,
        )
        if cube := count_cube(Plan(name, sums, columns, choice.groupings, spells), mapper):
            yield name, cube


def _column(name: str, choice: Choice) -> str:
    if name in (*choice.segments, "amount", "issue_age"):
        return name
    return "by_entry_date" if name == ENTRY_YEAR and name not in choice.derived else f"by_{name}"


def _of_cells(subject: Subject, choice: Choice) -> Iterator[tuple[str, Cube]]:
    split, deaths = subject.split, death_cells(subject.experience, subject.tables)
    cells = {DEATH: deaths if split is None else split_deaths(deaths, split, subject.experience)}
    choice.refuse_unknown(cells[DEATH].columns)
    if subject.exits is not None:
        for name, rates in subject.rates.items():
            own = (
                subject.exits.filter(decrement=name) if split is None else split_exits(split, name)
            )
            cells[name] = exit_cells(own, choice.segments, rates)
    for name, frame in cells.items():
        cube = cube_of(frame, [n for n in choice.names if choice.column(n) in frame], choice)
        choice.refuse_vast_crossings(cube.factors)
        yield name, cube
