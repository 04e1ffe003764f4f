"""A study's experience by issue age and policy year, counted partition by partition."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from qxflow.core.conventions import AgeBasis
from qxflow.core.experience import Experience
from qxflow.core.workspace import Mapper, one_by_one
from qxflow.exposure.amount_parts import in_parts
from qxflow.exposure.duration_cells import DEATH, added, exit_days, exposed_days, in_years
from qxflow.exposure.movements import bunch, movements
from qxflow.exposure.pieces import Cut
from qxflow.exposure.policy_exits import (
    AnniversaryExits,
    contracts_of,
    dated_exits,
    in_year_ending,
    many_on_anniversaries,
    whole_policy_years,
)
from qxflow.exposure.spells import Source, scan
from qxflow.exposure.tally import segment_keys
from qxflow.exposure.uniting import by_life
from qxflow.exposure.window import Window

_OF_SPELLS = (
    *("life", "contract", "birth_date", "issue_date", "issue_age", "start", "end", "amount"),
    *("died", "death_share", "exit", "counts_contract", "observed_to", "birth_imputed"),
)
_OF_DEATHS: tuple[Cut, ...] = ("duration", "year", "age")
_DURATION: tuple[Cut, ...] = ("duration",)

Counted = tuple[pl.DataFrame, pl.DataFrame]  # days, and exits


@dataclass(frozen=True)
class PolicyCounting:
    window: Window
    segments: tuple[str, ...] = ()
    decrements: tuple[str, ...] = ()
    anniversary_exits: AnniversaryExits = "year_starting"
    amounts: bool = False
    age_basis: AgeBasis = "nearest"
    issue_age_basis: AgeBasis = "last"

    @property
    def keys(self) -> list[str]:
        return segment_keys(self.segments)

    def named(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.rename(dict(zip(self.keys, self.segments, strict=True)))


@dataclass(frozen=True, kw_only=True)
class Exits:
    """Contracts by segment, `decrement`, issue age and duration, with when they moved.

    `whole_years` holds the `bunched` decrements on whole policy years. `year_ending` holds
    those with many exits `on_anniversary`, again on whole years, and counted in the year that ends.
    `before_observation` counts the exits that "year_ending" moves to a day that was not observed.
    """

    cells: pl.DataFrame
    movements: pl.DataFrame | None = None
    bunched: tuple[str, ...] = ()
    whole_years: pl.DataFrame | None = None
    year_ending: pl.DataFrame | None = None
    on_anniversary: dict[str, int] = field(default_factory=dict)
    before_observation: int = 0


@dataclass(frozen=True, kw_only=True)
class PolicyYears:
    """`deaths` counts lives, by age, year, issue age and duration. `exits` counts contracts."""

    deaths: Experience
    exits: Exits


def count_by_policy_year(
    sources: list[Source], counting: PolicyCounting, mapper: Mapper = one_by_one
) -> PolicyYears:
    parts = mapper(partial(_count_deaths, counting), sources)
    cell = [*counting.keys, "age", "year", "issue_age", "duration"]
    cells = in_years(*_total(parts), cell, DEATH).rename(
        {"exits": "deaths", "exits_amount": "deaths_amount"}, strict=False
    )
    deaths = Experience(
        counting.named(cells),
        counting.segments,
        age_basis=counting.age_basis,
        issue_age_basis=counting.issue_age_basis,
    )
    return PolicyYears(deaths=deaths, exits=count_exits(sources, counting, mapper))


def count_exits(
    sources: list[Source], counting: PolicyCounting, mapper: Mapper = one_by_one
) -> Exits:
    parts = mapper(partial(_count_contracts, counting), sources)
    cells = _by_decrement([part[0] for part in parts], counting, counting.decrements, "issue_age")
    moves = added((part[1] for part in parts), [*counting.keys, "time", "decrement"])
    many = many_on_anniversaries(pl.concat(part[2] for part in parts), counting.keys)
    bunched = [name for name in counting.decrements if name in many or bunch(moves, name)]

    def on_whole_years(names: Sequence[str], rule: AnniversaryExits) -> pl.DataFrame | None:
        if not names:
            return None
        chosen = replace(counting, anniversary_exits=rule, amounts=False)
        return _by_decrement(mapper(partial(_count_whole_years, chosen), sources), chosen, names)

    return Exits(
        cells=cells,
        movements=counting.named(moves),
        bunched=tuple(bunched),
        whole_years=on_whole_years(bunched, counting.anniversary_exits),
        year_ending=on_whole_years(list(many), "year_ending"),
        on_anniversary=many,
        before_observation=sum(part[3] for part in parts),
    )


def count_cells(source: Source, counting: PolicyCounting, *by: str) -> pl.DataFrame:
    """The cells alone of one frame of contracts, for death too."""
    contracts = contracts_of(_read(source, counting), counting.anniversary_exits)
    counted = _counted(contracts, [*counting.keys, *by], _DURATION)
    return _by_decrement([counted], counting, (DEATH, *counting.decrements), *by)


def _read(source: Source, counting: PolicyCounting) -> pl.DataFrame:
    spells = scan(source)
    wanted = set(spells.collect_schema()) - ({"amount"} if not counting.amounts else set())
    renamed = map(pl.Expr.alias, map(pl.col, counting.segments), counting.keys)
    return spells.select(*renamed, *(name for name in _OF_SPELLS if name in wanted)).collect()


def _count_deaths(counting: PolicyCounting, source: Source) -> Counted:
    spells = by_life(_read(source, counting), [*counting.keys, "issue_date"])
    return _counted(spells.drop("exit"), [*counting.keys, "issue_age"], _OF_DEATHS)


def _count_contracts(
    counting: PolicyCounting, source: Source
) -> tuple[Counted, pl.DataFrame, pl.DataFrame, int]:
    as_dated = contracts_of(_read(source, counting), "year_starting")
    ending = counting.anniversary_exits == "year_ending"
    contracts = in_year_ending(as_dated) if ending else as_dated
    return (
        _counted(contracts, [*counting.keys, "issue_age"], _DURATION),
        movements(contracts, counting.keys),
        dated_exits(contracts, counting.keys),
        as_dated["exit"].count() - contracts["exit"].count(),
    )


def _count_whole_years(counting: PolicyCounting, source: Source) -> Counted:
    ending = counting.anniversary_exits == "year_ending"
    contracts = contracts_of(_read(source, counting), counting.anniversary_exits)
    whole = whole_policy_years(contracts, counting.window.end, lag=int(ending))
    return _counted(whole, counting.keys, _DURATION)


def _counted(spells: pl.DataFrame, keys: Sequence[str], by: Sequence[Cut]) -> Counted:
    other = pl.col("exit") if "exit" in spells else pl.lit(None, pl.String)
    cause = pl.when("died").then(pl.lit(DEATH)).otherwise(other)
    spells = in_parts(spells) if "amount" in spells else spells
    exits = spells.filter(cause.is_not_null())
    return exposed_days(spells, keys, by), exit_days(exits, keys, by, cause)


def _total(parts: Sequence[Counted]) -> Counted:
    days, exits = zip(*parts, strict=True)
    return pl.concat(days), pl.concat(exits)


def _by_decrement(
    parts: Sequence[Counted], counting: PolicyCounting, names: Sequence[str], *by: str
) -> pl.DataFrame:
    days, exits = _total(parts)
    cell = [*counting.keys, *by, "duration"]
    frames = [
        in_years(days, exits, cell, name).insert_column(
            len(counting.keys), pl.lit(name).alias("decrement")
        )
        for name in names or [DEATH]
    ]
    # Without any decrement, the frame still has its columns.
    return counting.named(pl.concat(frames) if names else frames[0].clear())
