"""Days and exits by policy year, in frames that add up over partitions."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from qxflow.core.arrays import Integers
from qxflow.exposure.amount_parts import in_units, share_of
from qxflow.exposure.pieces import Cut, Pieces, pieces
from qxflow.exposure.pooled_years import days_by_duration

DEATH = "death"

# A cell is packed into one integer, with so many bits for each axis.
_BITS = 12
_SPELLS_AT_ONCE = 60_000
_YEAR_DAYS = pl.col("year_days")


def exposed_days(spells: pl.DataFrame, keys: Sequence[str], by: Sequence[Cut]) -> pl.DataFrame:
    """`days`, and days times amount and its square, by `keys`, `by` and the policy year's length.

    Amounts come in parts, and the length is kept apart, so that every sum is of whole numbers.
    """
    numbered = spells.with_columns(group=_numbers(spells, keys))
    groups = numbered.select("group", *keys).filter(pl.col("group").is_first_distinct())
    if tuple(by) == ("duration",):
        cells = added([days_by_duration(numbered, _weights(spells))], ["group", *by, "year_days"])
    else:
        starts = range(0, len(spells) or 1, _SPELLS_AT_ONCE)
        parts = (_days_by_cell(numbered.slice(n, _SPELLS_AT_ONCE), by) for n in starts)
        cells = _unpacked(added(parts, ["cell"]), by)
    cells = cells.with_columns(pl.col("year_days").cast(pl.Int64))
    return cells.join(groups, on="group", maintain_order="left").drop("group")


def exit_days(
    exits: pl.DataFrame, keys: Sequence[str], by: Sequence[Cut], cause: pl.Expr
) -> pl.DataFrame:
    """`exits` by `decrement` and cell, with the days that they leave of their policy year."""
    last_days = list(pieces(exits.with_columns(start="end"), by))
    found = {
        name: _joined(getattr(piece, name) for piece in last_days)
        for name in (*by, "year_days", "days_left")
    }
    count = pl.col("death_share").fill_null(1.0) if "death_share" in exits else pl.lit(1, pl.Int64)
    left = pl.lit(pl.Series(found.pop("days_left")))
    measures = {"exits": count, "days_left": count * left}
    if "amount" in exits:
        amount = share_of(pl.col("amount"), count)
        measures |= {"exits_amount": amount, "amount_days_left": amount * left}
    cell = {name: pl.Series(values, dtype=pl.Int64) for name, values in found.items()}
    rows = exits.with_columns(**measures, decrement=cause).select(*keys, "decrement", *measures)
    return added([rows.with_columns(**cell)], [*keys, "decrement", *cell])


def in_years(
    days: pl.DataFrame, exits: pl.DataFrame, cell: Sequence[str], decrement: str
) -> pl.DataFrame:
    """One decrement's cells. A day is 1 / the days in its policy year."""
    keys = [*cell, "year_days"]
    own = exits.filter(decrement=decrement).select(*keys, "^(exits|.*days_left).*$")
    both = added([days.select(*keys, "^(amount_|squared_)?days$")], keys).join(
        added([own], keys), on=keys, how="left", maintain_order="left"
    )
    measures = {
        "days": pl.col("days"),
        "exposure": pl.col("days") / _YEAR_DAYS,
        "initial_exposure": (pl.col("days") + pl.col("days_left")) / _YEAR_DAYS,
        "exits": pl.col("exits"),
    }
    if "amount_days" in days:
        amount = in_units("amount_days")
        measures |= {
            "exposure_amount": amount / _YEAR_DAYS,
            "initial_exposure_amount": (amount + in_units("amount_days_left")) / _YEAR_DAYS,
            "exits_amount": in_units("exits_amount"),
            "exposure_amount_squared": in_units("squared_days") / _YEAR_DAYS,
        }
    return added([both.fill_null(0).select(*cell, **measures)], cell)


def added(frames: Iterable[pl.DataFrame], keys: Sequence[str]) -> pl.DataFrame:
    """The frames' other columns summed by `keys`, in the order of the keys."""
    return pl.concat(frames).group_by(keys).sum().sort(keys)


def _numbers(spells: pl.DataFrame, keys: Sequence[str]) -> pl.Series:
    """One small number for each combination of the keys, which are texts or ages."""
    numbers, count = pl.zeros(len(spells), pl.Int64, eager=True), 1
    for values in spells.select(keys):
        if values.dtype == pl.String:
            values = values.cast(pl.Categorical(pl.Categories.random())).to_physical()
        size = int(values.to_numpy().max(initial=0)) + 1
        numbers, count = numbers * size + values.cast(pl.Int64), count * size
        if count > len(spells):
            numbers, count = numbers.rank("dense").cast(pl.Int64), len(spells) + 1
    return numbers


def _weights(spells: pl.DataFrame) -> dict[str, pl.Expr]:
    by_amount = {"amount_days": pl.col("amount"), "squared_days": pl.col("amount_squared")}
    return {"days": pl.lit(1, pl.Int64)} | (by_amount if "amount" in spells else {})


def _days_by_cell(spells: pl.DataFrame, by: Sequence[Cut]) -> pl.DataFrame:
    groups, cut = spells["group"].to_numpy(), list(pieces(spells, by))
    rows = pl.DataFrame(
        {
            "cell": _joined(_packed(groups.take(piece.row), piece, by) for piece in cut),
            "days": _joined(piece.days for piece in cut),
        }
    )
    if "amount" in spells:
        rows = rows.hstack(spells["amount", "amount_squared"][_joined(piece.row for piece in cut)])
    sums = {name: weight * pl.col("days") for name, weight in _weights(spells).items()}
    return rows.select("cell", **sums).group_by("cell").sum()


def _joined(arrays: Iterable[ArrayLike]) -> Integers:
    return np.concatenate([np.empty(0, np.int64), *arrays])


def _packed(group: Integers, piece: Pieces, by: Sequence[Cut]) -> Integers:
    for axis in by:
        group = (group << _BITS) + getattr(piece, axis)
    return (group << 1) + (piece.year_days - 365)


def _unpacked(cells: pl.DataFrame, by: Sequence[Cut]) -> pl.DataFrame:
    rest, axes = pl.col("cell") // 2, {"year_days": pl.col("cell") % 2 + 365}
    for axis in reversed(by):
        axes[axis], rest = rest % 2**_BITS, rest // 2**_BITS
    return cells.with_columns(**axes, group=rest).drop("cell")
