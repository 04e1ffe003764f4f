"""The cube of a study of extracts, counted partition by partition.

A life counts once within each value, as it does within a segment. Most lives have one spell, and
are counted once for all groupings. Only those with contracts that overlap are counted again for
each grouping, with the contracts that share a value united.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from qxflow.analysis.cube import AMOUNTS, COUNTS, Cube, Grouping, code, lives_column, summed
from qxflow.analysis.piece_sums import PieceSums
from qxflow.core.conventions import DAYS_A_YEAR
from qxflow.core.workspace import Mapper
from qxflow.exposure.duration_cells import DEATH
from qxflow.exposure.policy_exits import AnniversaryExits, contracts_of
from qxflow.exposure.spells import Source, observed, scan
from qxflow.exposure.tally import segment_keys
from qxflow.exposure.uniting import by_life
from qxflow.exposure.window import Window

_MOST_THREADS, _SPELLS_A_THREAD = 2, 200_000
_OF_LIVES = ("life", "birth_date", "birth_imputed", "start", "end", "amount", "died", "death_share")
_OF_CONTRACTS = ("contract", "issue_date", "issue_age", "exit", "counts_contract")


@dataclass(frozen=True)
class Spells:
    """A study's spells, one file a partition. Those `by_contract` may overlap.

    Deaths are studied after `select_years`, and not in the last years if too few are yet known.
    """

    files: tuple[Source, ...]
    window: Window
    last_year_of_deaths: int
    by_contract: bool = False
    by_duration: bool = False
    select_years: int = 0
    anniversary_exits: AnniversaryExits = "year_starting"


@dataclass(frozen=True, eq=False)
class Plan:
    """`columns` are those of the spells, for each factor that is not timed."""

    decrement: str
    sums: PieceSums
    columns: dict[str, str]
    groupings: tuple[Grouping, ...]
    spells: Spells

    @property
    def unites(self) -> bool:
        """Deaths count lives, and other exits count contracts."""
        return self.spells.by_contract and self.decrement == DEATH

    def uniting(self, names: Sequence[str]) -> tuple[str, ...]:
        """What a life's contracts must share to count as one, among these factors' values."""
        fixed = [n for n in self.columns if n in names and n not in self.sums.segments]
        axes = {self.sums.factors[n].about or n for n in self.sums.timed if n in names}
        issued = ["issue_date"] * ("duration" in axes)
        return (*segment_keys(self.sums.segments), *map(code, fixed), *issued)


@dataclass(frozen=True, eq=False)
class _Part:
    cells: pl.DataFrame
    groups: dict[Grouping, pl.DataFrame]
    exits: float
    squared_exits: float


def count_cube(plan: Plan, mapper: Mapper) -> Cube | None:
    """None if there is no spell."""
    parts = [
        part
        for parts in mapper(partial(_count_file, plan), list(plan.spells.files))
        for part in parts
    ]
    if not parts:
        return None
    names = list(plan.sums.factors)
    exits, squares = (sum(getattr(p, name) for p in parts) for name in ("exits", "squared_exits"))
    return Cube(
        plan.sums.factors,
        _completed(summed((part.cells for part in parts), names), plan).sort(map(code, names)),
        {by: _completed(summed((p.groups[by] for p in parts), by), plan) for by in plan.groupings},
        plan.sums.timed,
        max(squares / exits, 1.0) if exits and plan.decrement == DEATH else 1.0,
    )


def _count_file(plan: Plan, source: Source) -> list[_Part]:
    """Its lives are shared among threads, since NumPy works without the interpreter's lock."""
    spells = _read(plan, source)
    shares = min(pl.thread_pool_size(), _MOST_THREADS, 1 + len(spells) // _SPELLS_A_THREAD)
    parts = [spells.filter(pl.col("life") % shares == n) for n in range(shares)]
    with ThreadPoolExecutor(shares) as threads:
        return list(threads.map(partial(_count, plan), filter(len, parts)))


def _count(plan: Plan, spells: pl.DataFrame) -> _Part:
    sums, names = plan.sums, list(plan.sums.factors)
    codes = {code(name): sums.factors[name].codes(spells[code(name)]) for name in plan.columns}
    spells = spells.with_columns(**{name: each.astype(np.uint8) for name, each in codes.items()})
    single, in_turn, at_once = _by_kind_of_life(spells, unite=plan.unites)
    united = _united(at_once, plan.uniting(names))
    cells: list[pl.DataFrame] = []
    groups: dict[Grouping, list[pl.DataFrame]] = defaultdict(list)
    if len(single):
        cells.append(counted := sums.with_lives(single, several=False)[0])
        for by in plan.groupings:
            groups[by].append(counted.with_columns(lives=lives_column(sums.timed, by)))
    for several in filter(len, (in_turn, united)):
        counted, visits = sums.with_lives(several, several=True)
        cells.append(counted)
        regrouped = dict(_regrouped(plan, at_once, counted)) if several is united else {}
        for by in plan.groupings:
            lives = visits.select("life", *map(code, by)).unique().with_columns(lives=1.0)
            groups[by] += [regrouped.get(by, counted), lives.drop("life")]
    leaving = pl.concat(kind.filter(pl.col("exits") > 0) for kind in (single, in_turn, united))
    exits = leaving.group_by("life").agg(pl.sum("exits"))["exits"]
    return _Part(
        summed(cells, names),
        {by: summed(frames, by).drop("^lives_.*$") for by, frames in groups.items()},
        float(exits.sum()),
        float((exits * exits).sum()),
    )


def _read(plan: Plan, source: Source) -> pl.DataFrame:
    """The spells under working names, each with the part of an exit by which it ends."""
    spells, study, segments = scan(source), plan.spells, plan.sums.segments
    wanted = [*_OF_LIVES, *(_OF_CONTRACTS if study.by_contract else ())]
    # Without contracts, a birth date is imputed from the first entry.
    imputed = "birth_imputed" in spells.collect_schema() and not study.by_contract
    wanted += ["first_entry"] if study.select_years or imputed else []
    own = [name for name in wanted if name in spells.collect_schema() and name not in segments]
    renamed = dict(zip(segment_keys(segments), segments, strict=True))
    renamed |= {code(name): column for name, column in plan.columns.items()}
    spells = spells.select(*own, *(pl.col(old).alias(new) for new, old in renamed.items()))
    spells = spells.with_columns(pl.col("amount").fill_null(0.0))
    if plan.decrement != DEATH:
        contracts = contracts_of(spells.collect(), study.anniversary_exits)
        leaves = pl.col("exit").eq_missing(plan.decrement) & ~pl.col("died")
        return contracts.with_columns(exits=leaves.cast(pl.Float64))
    if study.select_years or study.last_year_of_deaths < study.window.end.year:
        window = study.window.within(study.window.start.year, study.last_year_of_deaths)
        spells = observed(spells, window, study.select_years)
    # A segment may have taken one of these names, which only serve to order a life's contracts.
    absent = [name for name in ("contract", "issue_date") if plan.unites and name not in own]
    share = pl.col("death_share").fill_null(1.0) if "death_share" in own else 1.0
    return spells.with_columns(
        **dict.fromkeys(absent, "life"), exits=pl.col("died") * share
    ).collect()


def _by_kind_of_life(spells: pl.DataFrame, *, unite: bool) -> tuple[pl.DataFrame, ...]:
    """The spells of lives that have one, several in turn, and several at once."""
    lives = np.sort(spells["life"].to_numpy())
    shared = spells["life"].is_in(pl.Series(lives[1:][lives[1:] == lives[:-1]]).implode())
    single, several = spells.filter(~shared), spells.filter(shared)
    if not unite:
        return single, several, several.clear()
    several, life = several.sort("life", "start"), pl.col("life")
    overlap = (life == life.shift()) & (pl.col("start") <= pl.col("end").shift())
    at_once = life.is_in(several.filter(overlap)["life"].implode())
    return single, several.filter(~at_once), several.filter(at_once)


def _regrouped(
    plan: Plan, at_once: pl.DataFrame, cells: pl.DataFrame
) -> Iterator[tuple[Grouping, pl.DataFrame]]:
    """Each grouping's measures. `cells` are those of the same lives, by all the factors."""
    alike: dict[tuple[str, ...], list[Grouping]] = defaultdict(list)
    for by in plan.groupings:
        alike[plan.uniting(by)].append(by)
    for keys, groupings in alike.items():
        counted = cells
        if keys != plan.uniting(list(plan.sums.factors)):
            names = list(dict.fromkeys(name for by in groupings for name in by))
            counted = plan.sums.by(_united(at_once, keys), names)
        yield from ((by, counted) for by in groupings)


def _united(spells: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    alike = spells.select("life", *keys).is_duplicated()
    united = by_life(spells.filter(alike), keys).with_columns(pl.col("exits") * pl.col("died"))
    return pl.concat([spells.filter(~alike), united], rechunk=True)


def _completed(cells: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """With every measure, although no piece may have had a term of some."""
    measures = (*COUNTS, *AMOUNTS * bool(plan.sums.grains.amount), "rest_of_year")
    cells = cells.with_columns(pl.lit(0.0).alias(name) for name in measures if name not in cells)
    if "duration" not in plan.sums.cuts:
        exposure = pl.col("days") / DAYS_A_YEAR
        return cells.with_columns(exposure=exposure).drop("rest_of_year", "initial_exposure")
    initial = pl.col("exposure") + pl.col("rest_of_year")
    return cells.with_columns(initial_exposure=initial).drop("rest_of_year")
