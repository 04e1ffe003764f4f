"""Days and exits by policy year, in frames that add up over partitions."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from qxflow.exposure.pieces import Cut, Pieces, pieces

DEATH = "death"

# A cell is packed into one integer, with so many bits for each axis.
_BITS = 12
_PIECES_AT_ONCE = 2_000_000
_YEAR_DAYS = pl.col("year_days")


def exposed_days(spells: pl.DataFrame, keys: Sequence[str], by: Sequence[Cut]) -> pl.DataFrame:
    """`days`, and days times amount and its square, by `keys`, `by` and the policy year's length.

    Keeping the length apart leaves whole numbers, whose sums do not depend on their order.
    """
    groups, numbers = _numbered(spells, keys)
    amounts = spells["amount"].fill_null(0.0).to_numpy() if "amount" in spells else None
    sums: list[pl.DataFrame] = []
    waiting: list[pl.DataFrame] = []

    def add_up() -> None:
        days = pl.col("days").cast(pl.Int64)
        weighed = {"amount_days": days * pl.col("amount")}
        weighed["squared_days"] = weighed["amount_days"] * pl.col("amount")
        measures = {"days": days} | (weighed if amounts is not None else {})
        rows = pl.concat(waiting, rechunk=False).lazy().select("cell", **measures)
        sums.append(rows.group_by("cell").sum().collect())
        waiting.clear()

    for piece in pieces(spells, by):
        columns = {"cell": _packed(numbers.take(piece.row), piece, by), "days": piece.days}
        if amounts is not None:
            columns["amount"] = amounts.take(piece.row)
        waiting.append(pl.DataFrame(columns))
        if sum(map(len, waiting)) > _PIECES_AT_ONCE:
            add_up()
    empty = {"cell": pl.Int64, "days": pl.Int32} | ({} if amounts is None else {"amount": float})
    waiting.append(pl.DataFrame(schema=empty))
    add_up()
    cells = added(sums, ["cell"])
    return _unpacked(cells, groups, by)


def exit_days(
    exits: pl.DataFrame, keys: Sequence[str], by: Sequence[Cut], cause: pl.Expr
) -> pl.DataFrame:
    """`exits` by `decrement` and cell, with the days that they leave of their policy year."""
    last_days = list(pieces(exits.with_columns(start="end"), by))
    found = {
        name: np.concatenate([np.empty(0, np.int32), *(getattr(p, name) for p in last_days)])
        for name in (*by, "year_days", "days_left")
    }
    count = pl.col("death_share").fill_null(1.0) if "death_share" in exits else pl.lit(1, pl.Int64)
    left = pl.lit(pl.Series(found.pop("days_left")))
    measures = {"exits": count, "days_left": count * left}
    if "amount" in exits:
        amount = pl.col("amount").fill_null(0.0) * count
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
        amount = pl.col("amount_days")
        measures |= {
            "exposure_amount": amount / _YEAR_DAYS,
            "initial_exposure_amount": (amount + pl.col("amount_days_left")) / _YEAR_DAYS,
            "exits_amount": pl.col("exits_amount"),
            "exposure_amount_squared": pl.col("squared_days") / _YEAR_DAYS,
        }
    return added([both.fill_null(0).select(*cell, **measures)], cell)


def added(frames: Iterable[pl.DataFrame], keys: Sequence[str]) -> pl.DataFrame:
    """The frames' other columns summed by `keys`, in the order of the keys."""
    return pl.concat(frames).group_by(keys).sum().sort(keys)


def _numbered(spells: pl.DataFrame, keys: Sequence[str]) -> tuple[pl.DataFrame, np.ndarray]:
    """The combinations of `keys` with a number `group`, and each spell's number."""
    groups = pl.DataFrame({"group": [0]}, schema={"group": pl.Int64})
    numbers = pl.zeros(len(spells), pl.Int64, eager=True).alias("group")
    for key in keys:
        pairs = pl.DataFrame([numbers, spells[key]])
        found = pairs.unique().with_row_index("next")
        numbered = pairs.join(found, on=["group", key], how="left", maintain_order="left")
        numbers = numbered["next"].cast(pl.Int64).alias("group")
        groups = groups.join(found, on="group").with_columns(group=pl.col("next").cast(pl.Int64))
        groups = groups.drop("next")
    return groups, numbers.to_numpy()


def _packed(group: np.ndarray, piece: Pieces, by: Sequence[Cut]) -> np.ndarray:
    for axis in by:
        group = (group << _BITS) + getattr(piece, axis)
    return (group << 1) + (piece.year_days - 365)


def _unpacked(cells: pl.DataFrame, groups: pl.DataFrame, by: Sequence[Cut]) -> pl.DataFrame:
    rest, axes = pl.col("cell") // 2, {"year_days": pl.col("cell") % 2 + 365}
    for axis in reversed(by):
        axes[axis], rest = rest % 2**_BITS, rest // 2**_BITS
    numbered = cells.with_columns(**axes, group=rest)
    return numbered.join(groups, on="group", maintain_order="left").drop("cell", "group")
