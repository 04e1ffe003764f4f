"""The days and deaths in a partition of spells, as whole numbers that add up exactly."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from qxflow.exposure.ages import birthday, day_number
from qxflow.exposure.amount_parts import in_parts, share_of
from qxflow.exposure.days import birthdays, changes, with_ages
from qxflow.exposure.spells import Source, batches, has_imputed_births, observed
from qxflow.exposure.window import Window

_BORN, _START, _END = pl.col("born"), pl.col("start"), pl.col("end")


@dataclass(frozen=True)
class Counting:
    """What to count. `passages` are only needed by the actuarial estimator.

    With `policy_sources`, the spells of any other source are passed over.
    """

    window: Window
    segments: tuple[str, ...] = ()
    select_years: int = 0
    amounts: bool = False
    passages: bool = True
    policy_sources: tuple[int, ...] | None = None

    @property
    def weights(self) -> list[str]:
        return ["lives", "amount", "amount_squared"] if self.amounts else ["lives"]


@dataclass(frozen=True)
class Tally:
    """Frames by segment, age and stretch. Segment columns go by their rank, as `segment_0`."""

    changes: pl.DataFrame
    events: pl.DataFrame

    @staticmethod
    def total(tallies: Iterable["Tally"]) -> "Tally":
        parts = list(tallies)
        if len(parts) == 1:
            return parts[0]
        keys = pl.col(r"^(segment_\d+|age|stretch)$")
        return Tally(
            pl.concat(part.changes for part in parts).group_by(keys).sum(),
            pl.concat(part.events for part in parts).group_by(keys).sum(),
        )


def segment_keys(segments: tuple[str, ...]) -> list[str]:
    """Working names for the segment columns, whose own might be any of those used here."""
    return [f"segment_{rank}" for rank in range(len(segments))]


def tally(counting: Counting, source: Source) -> Tally:
    """Count one partition of spells."""
    return Tally.total(_tally_batch(counting, batch) for batch in batches(source))


def _tally_batch(counting: Counting, batch: pl.LazyFrame) -> Tally:
    window, weights = counting.window, counting.weights
    spells, labels = _prepared(counting, batch)
    ageing = birthdays(spells, weights)
    events = [_deaths(spells, counting)]
    if counting.passages:
        events += _passages(spells, ageing)
    by_cell = (
        pl.concat(events, how="diagonal")
        .with_columns(pl.col("age").cast(pl.Int64), day=window.stretch_of(pl.col("day")))
        .rename({"day": "stretch"})
        .group_by("segment", "age", "stretch")
        .sum()
        .collect()
    )
    frames = changes(spells, ageing, weights, window), by_cell
    return Tally(*(frame.join(labels, on="segment").drop("segment") for frame in frames))


def _prepared(counting: Counting, batch: pl.LazyFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The spells with their ages, weights and `segment` number, and each number's values."""
    keys = segment_keys(counting.segments)
    names = [pl.col(name).alias(key) for name, key in zip(counting.segments, keys, strict=True)]
    fields = ["birth_date", "start", "end", "died", "planned_end"]
    columns = batch.collect_schema().names()
    imputed = ["birth_imputed"] * has_imputed_births(batch.collect_schema())
    fields += ["amount"] * counting.amounts + imputed
    fields += ["first_entry"] * bool(counting.select_years or imputed)
    fields += ["death_share"] * ("death_share" in columns)
    if counting.policy_sources is not None and "policy_source" in columns:
        batch = batch.filter(pl.col("policy_source").is_in(counting.policy_sources))
    spells = (
        with_ages(observed(batch.select(*names, *fields), counting.window, counting.select_years))
        .with_columns(lives=pl.lit(1, pl.Int64), segment=pl.lit(0, pl.Int32))
        .collect()
    )
    labels = pl.DataFrame({"segment": [0]}, schema={"segment": pl.Int32})
    for key in keys:
        values = spells[key].unique()
        number = pl.col("segment") * len(values) + pl.col(key).cast(pl.Enum(values)).to_physical()
        numbered = {"segment": number.cast(pl.Int32)}
        labels = labels.join(values.to_frame(), how="cross").with_columns(**numbered)
        spells = spells.with_columns(**numbered)
    return (in_parts(spells) if counting.amounts else spells), labels


def _deaths(spells: pl.DataFrame, counting: Counting) -> pl.LazyFrame:
    """Each death, with the days that it takes from its year of age and from its planned cover."""
    age_ends = birthday(_BORN, pl.col("last_age") + 1) - 1
    planned = pl.min_horizontal(
        age_ends, pl.col("planned_end").cast(pl.Int32), day_number(counting.window.end)
    ).clip(lower_bound=_END)
    year_ends = pl.date(_END.cast(pl.Date).dt.year(), 12, 31).cast(pl.Int32)
    counts = {
        "deaths": pl.col("lives"),
        "days_to_birthday": (age_ends - _END).cast(pl.Int64),
        "days_planned": (pl.min_horizontal(planned, year_ends) - _END).cast(pl.Int64),
        "days_planned_next_year": (planned - year_ends).clip(lower_bound=0).cast(pl.Int64),
    }
    amount = pl.col("amount")
    if "death_share" in spells.columns:
        counts = {name: count * pl.col("death_share") for name, count in counts.items()}
        amount = share_of(amount, pl.col("death_share"))
    amounts = {"deaths_amount": amount} if counting.amounts else {}
    deaths = spells.lazy().filter("died")
    return deaths.select("segment", age="last_age", day=_END, **amounts, **counts)


def _passages(spells: pl.DataFrame, ageing: pl.DataFrame) -> list[pl.LazyFrame]:
    """The lives observed as a year of age begins, and those that survive as one ends."""
    first, last = pl.col("first_age"), pl.col("last_age")
    begins = spells.lazy().filter(birthday(_BORN, first) == _START)
    ends = spells.lazy().filter(birthday(_BORN, last + 1) == _END + 1, ~pl.col("died"))
    eve = {"age": pl.col("age") - 1, "day": pl.col("day") - 1}
    return [
        begins.select("segment", age=first, day=_START, passages="lives"),
        ends.select("segment", age=last, day=_END, passages="lives"),
        ageing.lazy().select("segment", "age", "day", passages="lives"),
        ageing.lazy().select("segment", **eve, passages="lives"),
    ]
