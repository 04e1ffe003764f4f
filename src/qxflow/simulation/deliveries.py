"""The ways in which whole extracts go wrong, each with the keys that declare it and its truth."""

import datetime as dt
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from qxflow.core.errors import InputError, suggestion
from qxflow.simulation.extracts import extracts_on
from qxflow.simulation.settings import Settings

Keys = dict[str, dict[str, str | dt.date]]

_NUMBER = pl.col("life_id").str.slice(1).cast(pl.Int64)
_END = pl.min_horizontal("planned_exit", "death_date").fill_null(dt.date.max)
_DAY = dt.timedelta(1)


@dataclass(frozen=True)
class Delivery:
    """Simulated `files` by name, which starts with their kind, and the `keys` that declare them.

    `keys` are by file, or by section of the study. `observed` has the true contracts, cut to the
    days on which these files could show their death: see `spells`.
    """

    settings: Settings
    files: dict[str, pl.DataFrame]
    keys: Keys
    observed: pl.DataFrame

    @property
    def spells(self) -> pl.DataFrame:
        """For `count_exposure`, with every death, reported or not."""
        last = pl.min_horizontal(_END, pl.col("^seen_to$"), self.settings.end)
        return self.observed.select(
            "birth_date",
            "sex",
            entry_date=pl.max_horizontal("entry_date", pl.col("^seen_from$")),
            exit_date=last,
            died=pl.col("death_date").eq_missing(last),
        ).filter(pl.col("entry_date") <= pl.col("exit_date"))

    def study(self, *, declared: bool = True) -> str:
        """A study of the files. Unless `declared`, it leaves out what is wrong with them."""
        settings = self.settings
        window = {"start": settings.start, "end": settings.end, "as_of": settings.extracted_on}
        tables: list[tuple[str, Mapping[str, str | dt.date]]] = [("[observation]", window)]
        for name in dict.fromkeys([*self.files, *self.keys]):
            keys = self.keys.get(name, {}) if declared else {}
            if name in self.files:
                tables.append((f"[[{name.partition('_')[0]}]]", {"path": f"{name}.csv", **keys}))
            elif keys:
                tables.append((f"[{name}]", keys))
        lines = ["# Simulated extracts.", 'name = "simulated"', f"period = {settings.end.year}"]
        for heading, table in tables:
            lines += ["", heading, *(f"{key} = {_toml(value)}" for key, value in table.items())]
        return "\n".join([*lines, ""])

    def write(self, folder: Path | str, *, declared: bool = True) -> Path:
        """The files, and their `study.toml`, whose path is returned."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in self.files.items():
            rows.write_csv(folder / f"{name}.csv")
        (folder / "study.toml").write_text(self.study(declared=declared), "utf-8")
        return folder / "study.toml"


@dataclass(frozen=True)
class _Book:
    """True contracts, of which `share` of the lives bear the fault, which dates from `day`."""

    settings: Settings
    contracts: pl.DataFrame
    share: float
    day: dt.date

    @property
    def struck(self) -> pl.Expr:
        # Multiples of the golden ratio pick that share of the lives evenly.
        return (_NUMBER * 0.6180339887 % 1).lt(self.share)

    def parts(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        return self.contracts.filter(~self.struck), self.contracts.filter(self.struck)

    def policies(self, contracts: pl.DataFrame, on: dt.date | None = None) -> pl.DataFrame:
        return extracts_on(contracts, on or self.settings.extracted_on).policies

    def claims(self, contracts: pl.DataFrame, on: dt.date | None = None) -> pl.DataFrame:
        return extracts_on(contracts, on or self.settings.extracted_on).claims

    def delivery(self, keys: Keys, observed: pl.DataFrame, **files: pl.DataFrame) -> Delivery:
        return Delivery(self.settings, files, keys, observed)


def _system_stops(book: _Book) -> Delivery:
    kept, sold = book.parts()
    return book.delivery(
        {"policies_b": {"extracted_on": book.day}},
        book.contracts.with_columns(seen_to=pl.when(book.struck).then(book.day)),
        policies_a=book.policies(kept),
        policies_b=book.policies(sold, book.day),
        claims=pl.concat([book.claims(kept), book.claims(sold, book.day)]),
    )


def _survivors(book: _Book) -> pl.DataFrame:
    return book.contracts.filter(~book.struck | _END.gt(book.day)).with_columns(
        seen_from=pl.when(book.struck).then(book.day + _DAY)
    )


def _system_purged(book: _Book) -> Delivery:
    left = _survivors(book)
    return book.delivery(
        {"policies_b": {"observed_from": book.day + _DAY}},
        left,
        policies_a=book.policies(left.filter(~book.struck)).drop("seen_from"),
        policies_b=book.policies(left.filter(book.struck)).drop("seen_from"),
        claims=book.claims(left),
    )


def _book_bought(book: _Book) -> Delivery:
    left = _survivors(book)
    policies = pl.concat(
        book.policies(left.filter(~book.struck | (day >= book.day)), day).with_columns(
            snapshot_date=day
        )
        for day in _year_ends(book.settings)
    )
    return book.delivery(
        {"policies": {"observed_from": "bought_on"}},
        left,
        policies=policies.rename({"seen_from": "bought_on"}),
        claims=book.claims(left),
    )


def _numbers_clash(book: _Book) -> Delivery:
    number = _NUMBER.rank("dense").cast(pl.String)
    renumbered = {
        "life_id": "L" + number,
        "policy_id": "P" + number + pl.col("policy_id").str.tail(1),
    }
    files: dict[str, pl.DataFrame] = {}
    keys: Keys = {}
    for name, part in zip("ab", book.parts(), strict=True):
        own = part.with_columns(**renumbered)
        files |= {f"policies_{name}": book.policies(own), f"claims_{name}": book.claims(own)}
        keys |= {f"{kind}_{name}": {"system": name} for kind in ("policies", "claims")}
    return book.delivery(keys, book.contracts, **files)


def _claims_stop(book: _Book) -> Delivery:
    """Two offices settle the claims of one book, and one has sent none since the day."""
    others, late = book.parts()
    unseen = book.struck & (pl.col("report_date") > book.day)
    known = book.contracts.with_columns(pl.when(~unseen).then("report_date"))
    files = {"claims_a": book.claims(others), "claims_b": book.claims(late, book.day)}
    keys: Keys = {"claims_b": {"extracted_on": book.day}}
    return book.delivery(keys, book.contracts, policies=book.policies(known), **files)


def _joint_lives(book: _Book) -> Delivery:
    """Both rows of a first-death policy bear its exit, and its claim names no life."""
    single, paired = book.parts()
    paired = paired.filter(pl.len().over("life_id") == 1).sort("entry_date")
    paired = paired.head(paired.height // 2 * 2).with_columns(pair=pl.int_range(pl.len()) // 2)
    death, end = pl.col("death_date"), pl.col("planned_exit")
    paired = (
        paired.with_columns(
            pl.col("entry_date", "policy_id").last().over("pair"), end.min().over("pair")
        )
        .filter(_END.min().over("pair") >= pl.col("entry_date"))
        .with_columns(
            pl.when(death <= end.fill_null(dt.date.max))
            .then(pl.col("death_date", "report_date"))
            .name.keep()
        )
    )
    first = pl.col("death_date", "report_date").sort_by(death, nulls_last=True).first().over("pair")
    shown = paired.with_columns(first).drop("pair")
    observed = pl.concat(
        [single, paired.with_columns(seen_to=death.min().over("pair"))], how="diagonal"
    )
    everyone = pl.concat([single, shown])
    return book.delivery(
        {"deaths": {"joint": "first_death"}},
        observed,
        policies=book.policies(everyone),
        claims=book.claims(everyone).unique("claim_id", maintain_order=True),
    )


def _leavers_vanish(book: _Book) -> Delivery:
    days = _year_ends(book.settings)
    policies = pl.concat(
        book.policies(book.contracts, day).with_columns(snapshot_date=day) for day in days
    ).filter(pl.col("exit_date").is_null())
    first = policies.group_by("policy_id").agg(seen_from=pl.min("snapshot_date") + _DAY)
    seen = book.contracts.join(first, on="policy_id", maintain_order="left")
    return book.delivery(
        {"policies": {"vanished": "left"}},
        seen,
        policies=policies.drop("exit_date", "exit_reason"),
        claims=book.claims(seen),
    )


def _policies_unlinked(book: _Book) -> Delivery:
    """Each struck life has three policies, and nothing says that they are one person's."""
    _, several = book.parts()
    copies = (several.with_columns(pl.col("policy_id") + letter) for letter in "BC")
    everyone = pl.concat([book.contracts, *copies])
    return book.delivery(
        {}, everyone, policies=book.policies(everyone).drop("life_id"), claims=book.claims(everyone)
    )


FAULTS: dict[str, Callable[[_Book], Delivery]] = {
    "system_stops": _system_stops,
    "system_purged": _system_purged,
    "book_bought": _book_bought,
    "numbers_clash": _numbers_clash,
    "claims_stop": _claims_stop,
    "joint_lives": _joint_lives,
    "leavers_vanish": _leavers_vanish,
    "policies_unlinked": _policies_unlinked,
}


def deliver(
    settings: Settings, contracts: pl.DataFrame, fault: str, share: float, day: dt.date | None
) -> Delivery:
    """By default the fault dates from the end of the window's middle year."""
    if fault not in FAULTS:
        raise InputError(f"'{fault}' is not a fault of whole extracts.", suggestion(fault, FAULTS))
    if not 0 < share < 1:
        raise InputError(f"A fault cannot strike a share of {share}.", "Write 0.3 for 30%.")
    day = day or dt.date((settings.start.year + settings.end.year) // 2, 12, 31)
    return FAULTS[fault](_Book(settings, contracts, share, day))


def _year_ends(settings: Settings) -> list[dt.date]:
    return [
        settings.start - _DAY,
        *(
            min(dt.date(year, 12, 31), settings.end)
            for year in range(settings.start.year, settings.end.year + 1)
        ),
    ]


def _toml(value: str | dt.date) -> str:
    return json.dumps(value) if isinstance(value, str) else str(value)
