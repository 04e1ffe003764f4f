"""Dates in every usual spelling. Whether the day comes first is settled by whole columns."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass
from typing import Literal, get_args

import polars as pl

from qxflow.reading.numbers import NO_VALUE

Order = Literal["day_first", "month_first", "year_first"]
ORDERS: tuple[Order, ...] = get_args(Order)

_MONTHS = (
    "jan janv january janvier",
    "feb fev fevr february fevrier",
    "mar march mars",
    "apr avr april avril",
    "may mai",
    "jun june juin",
    "jul juil juill july juillet",
    "aug aou august aout",
    "sep sept september septembre",
    "oct october octobre",
    "nov november novembre",
    "dec december decembre",
)
_MONTH_NUMBERS = {word: n for n, words in enumerate(_MONTHS, 1) for word in words.split()}
_TIME = (
    r"(?i)(,?\s+(à\s+|at\s+)?|[T:_])\d\d?[:h]\d\d[\d:.,]*"
    r"\s*([ap]\.?m\.?)?\s*(Z|UTC|GMT|[-+][\d:]+)?$"
)
_WEEKDAY = (
    r"^((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche)\b\W*"
)
_SHAPES = (
    r"^(?<a>\d{1,4})\s*[-/. ]\s*(?<b>\d\d?)\s*[-/. ]\s*(?<c>\d{1,4})\.?$",
    r"^(?<a>\d{1,4})(?:er|st|nd|rd|th)?[-/. ]*(?<b>[a-z]{3,9})[-/., ]*(?<c>\d{1,4})$",
    r"^(?<b>[a-z]{3,9})[-/. ]*(?<a>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?<c>\d{2,4})$",
    r"^(?<a>(?:1[89]|[2-9]\d)\d\d)(?<b>0[1-9]|1[0-2])(?<c>\d\d)(?:\d{6}|[.,]0+)?$",
    r"^(?<a>\d\d?)(?<b>\d\d)(?<c>(?:1[89]|2\d|99)\d\d)(?:[.,]0+)?$",
)
_SIX_DIGITS = r"^(?<a>\d\d)(?<b>\d\d)(?<c>\d\d)$"
# Zeros, nines, and Excel's day 0 and last day.
_NO_DATE = (
    r"^([0/. -]+|9{8}|99\W99\W9999|9999\W99\W99"
    r"|(00?\W0?1|0?1\W00?)\W1900|1900\W01\W00|2958465(\.0+)?)$"
)
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_USUAL = r"^(\d{4}-\d\d-\d\d|\d\d[-/.]\d\d[-/.]\d{4})$"
_MAX_KNOWN = 500_000
_NOTHING_KNOWN = pl.DataFrame(
    schema={
        "text": pl.String,
        **dict.fromkeys((*ORDERS, "small_serial"), pl.Date),
        **dict.fromkeys(("serial", "short", "blank"), pl.Boolean),
    }
)


@dataclass(frozen=True)
class DateSpelling:
    """`serials`: the column holds Excel's day numbers, so that `1957` is one, and not a year."""

    order: Order = "day_first"
    serials: bool = False


class DateColumn:
    """Reads a column batch by batch, and keeps what it shows of its spelling.

    Dates repeat a great deal, so each distinct text is worked out once.
    """

    def __init__(self, *, six_digits: bool = False) -> None:
        self._shapes = (*_SHAPES, _SIX_DIGITS) if six_digits else _SHAPES
        self._known = _NOTHING_KNOWN
        self.seen: Counter[str] = Counter()

    def read(self, text: pl.Series, spelling: DateSpelling) -> pl.DataFrame:
        """`date`; whether the cell is `blank`; and `short`, for a year still without century."""
        if (text.str.len_bytes() > len("1957-07-01")).sum() > 1_000:
            text = text.str.replace(_TIME, "")
        readings = self._look_up(text.alias("text"))
        self.seen.update(readings.select(**_evidence()).row(0, named=True))
        date = pl.col(spelling.order)
        if spelling.serials:
            date = date.fill_null(pl.col("small_serial"))
        blank = pl.col("blank").fill_null(True) | means_no_date(date)
        return readings.select(
            date=pl.when(~blank).then(date), blank=blank, short=pl.col("short").fill_null(False)
        )

    def _look_up(self, text: pl.Series) -> pl.DataFrame:
        if self._known.height > _MAX_KNOWN:
            self._known = _NOTHING_KNOWN
        readings = text.to_frame().join(self._known, "text", "left", maintain_order="left")
        new = text.filter(readings["blank"].is_null()).drop_nulls().unique()
        if new.is_empty():
            return readings
        self._known = pl.concat([self._known, _readings(new, self._shapes)], rechunk=True)
        return text.to_frame().join(self._known, "text", "left", maintain_order="left")

    @property
    def depends_on_order(self) -> bool:
        return any(self.seen[sign] for sign in (*ORDERS, "either"))

    @property
    def is_mixed(self) -> bool:
        """Both orders, and too often for slips of the hand."""
        fewer, more = sorted((self.seen["day_first"], self.seen["month_first"]))
        return (
            self.order != "year_first" and fewer > 0 and more < 5 * fewer + (fewer > 1) * 15 * fewer
        )

    @property
    def order(self) -> Order | None:
        """The order that the column's own dates prove, if any."""
        day, month, year = (self.seen[order] for order in ORDERS)
        if year > self.seen["not_year_first"]:
            return "year_first"
        if day == month or self._may_start_with_years():
            return None
        return "day_first" if day > month else "month_first"

    def _may_start_with_years(self) -> bool:
        """`20-03-15` reads either way, but a column seldom has more years than days of a month."""
        dates = self._known.filter("short")["day_first"].drop_nulls()
        years, days = dates.dt.year().n_unique(), dates.dt.day().n_unique()
        return not self.seen["not_year_first"] and years > max(days, 15)

    @property
    def has_serials(self) -> bool:
        return self.seen["serial"] > 0


def means_no_date(date: pl.Expr) -> pl.Expr:
    """What systems write for "never" or "not set"."""
    # Readers differ on Excel's day 0, since it counts a 29 February 1900.
    day_0 = date.is_between(_EXCEL_EPOCH, _EXCEL_EPOCH + dt.timedelta(days=1))
    never = (date >= dt.date(9999, 1, 1)) | (date == dt.date(1, 1, 1)) | day_0
    return never.fill_null(False)


def in_century(date: pl.Series, latest: pl.Series) -> pl.Series:
    """The last date up to `latest` that has this day, month and two-digit year."""
    month, day = date.dt.month().cast(pl.Int32), date.dt.day().cast(pl.Int32)
    later = month * 32 + day > latest.dt.month().cast(pl.Int32) * 32 + latest.dt.day()
    top = latest.dt.year() - later.cast(pl.Int32)
    return _date(top - (top - date.dt.year()) % 100, month, day)


def _evidence() -> dict[str, pl.Expr]:
    day, month, year = (pl.col(order) for order in ORDERS)
    signs = {
        "day_first": day.is_not_null() & month.is_null(),
        "month_first": month.is_not_null() & day.is_null(),
        "year_first": year.is_not_null() & day.is_null() & month.is_null(),
        "not_year_first": year.is_null() & (day.is_not_null() | month.is_not_null()),
        "either": day != month,
        "serial": pl.col("serial"),
        "short": pl.col("short"),
    }
    # 31/12/9999 may be written one way in a column whose real dates go the other.
    real = day.fill_null(month).fill_null(year) < dt.date(9999, 1, 1)
    return {name: (sign & real).sum() for name, sign in signs.items()}


def _readings(text: pl.Series, shapes: tuple[str, ...]) -> pl.DataFrame:
    """Each text's date under each order. The two commonest spellings take a shorter way."""
    cells = pl.col("text")
    usual = pl.when(cells.str.contains(_USUAL)).then(cells.str.replace_all("[-.]", "/"))
    iso, day, month = (
        usual.str.to_date(shape, strict=False) for shape in ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y")
    )
    year_first = cells.str.contains(r"^\d{4}")
    readings = text.to_frame().with_columns(
        day_first=pl.when(year_first).then(iso).otherwise(day),
        month_first=pl.when(year_first).then(iso).otherwise(month),
        year_first=pl.when(year_first).then(iso),
        blank=False,
    )
    read = readings["day_first"].is_not_null() | readings["month_first"].is_not_null()
    found = [_NOTHING_KNOWN, readings.filter(read)]
    if not read.all():
        found.append(_other_readings(text.filter(~read), shapes))
    return pl.concat(found, how="diagonal")


def _other_readings(text: pl.Series, shapes: tuple[str, ...]) -> pl.DataFrame:
    clean = text.str.replace(_TIME, "").str.to_lowercase().str.normalize("NFKD")
    clean = clean.str.replace_all(rf"\p{{M}}|^'|{_WEEKDAY}", "")
    parts = _parts(clean, shapes)
    a, b, c = (part.cast(pl.Int32, strict=False) for part in parts)
    named = parts["b"].replace_strict(_MONTH_NUMBERS, default=None, return_dtype=pl.Int32)
    first, last = parts["a"].str.len_bytes(), parts["c"].str.len_bytes()
    short = (first <= 2) & (last == 2)
    year = _where(short, c + 2000).fill_null(_where((first <= 2) & (last == 4), c))
    number = clean.str.extract(r"^(\d{1,5})([.,]\d+)?$").cast(pl.Int32, strict=False)
    # Excel counts a 29 February 1900.
    days = number + (number < 61).cast(pl.Int32) + (_EXCEL_EPOCH - dt.date(1970, 1, 1)).days
    certain = (
        _date(_where((first == 4) & (last <= 2), a), b.fill_null(named), c)
        .fill_null(_where(number >= 10_000, days).cast(pl.Date))
        .fill_null(_date(year, named, a))
    )
    return text.to_frame().with_columns(
        day_first=certain.fill_null(_date(year, b, a)),
        month_first=certain.fill_null(_date(year, a, b)),
        year_first=certain.fill_null(_date(_where(short, a + 2000), b, c)),
        small_serial=_where(number < 10_000, days).cast(pl.Date),
        serial=number >= 10_000,
        short=short,
        blank=clean.is_in(NO_VALUE) | clean.str.contains(_NO_DATE),
    )


def _parts(text: pl.Series, shapes: tuple[str, ...]) -> pl.DataFrame:
    """The three parts of each text, by the first shape that it has."""
    parts = pl.DataFrame(schema=dict.fromkeys("abc", pl.String)).clear(text.len())
    for shape in shapes:
        left = text.set(parts["a"].is_not_null(), None)
        if left.count():
            found = left.str.extract_groups(shape).struct.unnest()
            parts = parts.select(pl.col(part).fill_null(found[part]) for part in "abc")
    return parts


def _date(year: pl.Series, month: pl.Series, day: pl.Series) -> pl.Series:
    """Null where there is no such day."""
    sound = year.is_between(1, 9999) & month.is_between(1, 12) & day.is_between(1, 31)
    start = pl.select(pl.date(pl.lit(_where(sound, year)), pl.lit(_where(sound, month)), 1))
    date = (start.to_series().cast(pl.Int32) + day - 1).cast(pl.Date)
    return _where(date.dt.day() == day, date)


def _where(condition: pl.Series, values: pl.Series) -> pl.Series:
    return values.zip_with(condition.fill_null(False), values.clear(1))
