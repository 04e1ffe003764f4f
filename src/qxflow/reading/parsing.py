"""One file's rows as typed fields, batch by batch."""

import datetime as dt
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import polars as pl

from qxflow.core.written_bands import split_bands
from qxflow.reading.codes import UNKNOWN, CodeColumn, says_ended, says_planned
from qxflow.reading.dates import DateColumn, DateSpelling, in_century, means_no_date
from qxflow.reading.fields import AGGREGATED, FIELDS, OF_ISSUE, REQUIRED
from qxflow.reading.numbers import NumberColumn, is_blank, parse_numbers
from qxflow.reading.preflight import Input
from qxflow.reading.raw import MALFORMED, ROW, cell
from qxflow.reading.spelling import Column, Spelling, settle
from qxflow.reading.synonyms import PERSONAL, resembles
from qxflow.reading.tidying import as_text, data_rows
from qxflow.reading.words import fold

# A two-digit year is at most this long after the period.
YEARS_AHEAD = 20
# Dates that may lie far in the future, and are placed from the entry date.
_ENDS = ("exit_date", "maturity_date", "first_payment_date")
_TOTALS = ("total", "totals", "totaux", "all", "all ages", "tous", "both", "both sexes", "ensemble")
# Excel turns a long identifier into 1.23457E+11, which then stands for many.
_ROUNDED_IDENTIFIER = r"^\d[.,]\d+[eE]\+\d\d$"

# A field's values, and whether each cell held something that could not be read.
Parsed = tuple[pl.Series, pl.Series]


class Parser:
    """One pass over a file, under a given spelling or under what its first rows show.

    The whole file may then show another, which `settled` gives, and need a second pass.
    """

    def __init__(
        self, found: Input, period: int, segments: tuple[str, ...], spelling: Spelling | None = None
    ) -> None:
        self.input = found
        self.spelling = spelling or Spelling()
        self.rows = 0
        self.skipped: Counter[str] = Counter()
        self.dates: dict[Column, DateColumn] = defaultdict(
            lambda: DateColumn(six_digits=found.source.date_order is not None)
        )
        self.numbers: dict[Column, NumberColumn] = defaultdict(NumberColumn)
        self.codes: dict[str, CodeColumn] = {}
        self.last_days_of_99: Counter[Column] = Counter()
        self.undated_exits = 0
        self.underived: Counter[str] = Counter()  # cells that a derived column cannot read
        self.mapped: dict[str, set[str]] = defaultdict(set)  # the values that each map has given
        self._is_settled = spelling is not None
        self._period, self._segments = period, segments
        self._exit_counts = found.wanted.counted_exits(found.kind)
        self._kinds = FIELDS[found.kind] | dict.fromkeys(self._exit_counts, "number")
        width = len(found.table.header)
        # Constants are read as if they were further columns.
        self._positions = found.positions | {
            name: (width + n,) for n, name in enumerate(found.constants)
        }

    def batches(self) -> Iterator[pl.DataFrame]:
        """`row_number`, `fingerprint`, `unreadable`, and the fields and columns that it has."""
        keys = [
            self.input.positions[name][0]
            for name, *others in REQUIRED[self.input.kind]
            if not others and name in self.input.positions and self._kinds[name] != "code"
        ]
        for batch in data_rows(self.input.table, keys, self.skipped):
            if not self._is_settled:
                self._guess_spelling(batch.head(2_000))
            parsed = self._parse(batch)
            self.rows += parsed.height
            yield parsed

    def settled(self) -> Spelling:
        return settle(self.input, self.dates, self.numbers)

    def again(self, spelling: Spelling) -> "Parser":
        return Parser(self.input, self._period, self._segments, spelling)

    def _guess_spelling(self, sample: pl.DataFrame) -> None:
        trial = self.again(Spelling())
        trial._parse(sample)
        self.spelling, self._is_settled = trial.settled(), True

    def _parse(self, batch: pl.DataFrame) -> pl.DataFrame:
        constants = self.input.constants
        batch = batch.with_columns(
            pl.lit(value).alias(cell(self._positions[name][0])) for name, value in constants.items()
        )
        if self.input.kind in AGGREGATED:
            batch = self._without_subtotals(batch)
        fingerprint = self._fingerprint(batch)
        batch = self._blanked(batch)
        fields: dict[str, pl.Series] = {}
        failed: dict[str, pl.Series] = {}
        # Two-digit years are placed from the entry date, so it comes first.
        # So does the age, whose written band a `width` may replace.
        for name in sorted(self._positions, key=lambda name: name not in ("entry_date", "age")):
            fields[name], failed[name] = self._field(name, batch, fields)
        further: dict[str, pl.Series] = {}
        if "exit_reason" in self._kinds and "exit_reason" in fields:
            further |= self._exits(batch, fields, failed)
        if self.input.by_policy_year:
            further |= self._policy_years(fields, failed)
        elif "issue_age" in fields and self.input.kind in ("policies", "contracts"):
            further["issue_age"] = ages = parse_numbers(fields["issue_age"])
            # In any other study it is one more column, and sets no row aside.
            if self.input.wanted.by_duration or "birth_date" not in fields:
                failed["issue_age"] = ages.is_null() & ~is_blank(fields["issue_age"])
        for name in self.input.derived:
            fields[name] = self._derive(name, batch, fields)
        blamed = (pl.when(failed[name]).then(pl.lit(name)) for name in self._positions)
        stored = {name: name for name in self._kinds} | self._exit_counts
        named = {stored.get(name, f"x_{name}"): fields[name] for name in fields}
        return pl.DataFrame(named | further).with_columns(
            batch[ROW],
            fingerprint=fingerprint,
            unreadable=pl.coalesce(pl.when(batch[MALFORMED]).then(pl.lit("row")), *blamed),
        )

    def _exits(
        self, batch: pl.DataFrame, fields: dict[str, pl.Series], failed: dict[str, pl.Series]
    ) -> dict[str, pl.Series]:
        """What the exit reasons say besides death."""
        reasons = as_text(batch[cell(self._positions["exit_reason"][0])])
        planned, ended = says_planned(reasons), says_ended(reasons)
        found = {"exit_as_planned": planned}
        if decrements := self.input.wanted.decrements:
            found["exit_cause"] = self.codes["exit_reason"].causes(reasons)
            ended |= found["exit_cause"].is_in(decrements) & ~planned
        if "exit_date" in fields:
            ended &= fields["exit_date"].is_null() & ~failed["exit_date"]
        # A constant gives the reason of whichever rows have an exit.
        if "exit_reason" not in self.input.constants or "exit_date" not in fields:
            self.undated_exits += int(ended.sum())
        return found

    def _policy_years(
        self, fields: dict[str, pl.Series], failed: dict[str, pl.Series]
    ) -> dict[str, pl.Series]:
        """The issue ages and durations of counts, with the widths of those written as bands."""
        found = {}
        for name in OF_ISSUE["counts"]:
            firsts, found[f"{name}_width"] = split_bands(fields[name])
            found[name] = parse_numbers(firsts)
            failed[name] = found[name].is_null() & ~is_blank(fields[name])
        return found

    def _derive(self, name: str, batch: pl.DataFrame, fields: dict[str, pl.Series]) -> pl.Series:
        """A cell that cannot be read gives a blank, and sets no row aside."""
        derived = self.input.wanted.derived[name]
        source = fields[derived.source]
        if derived.source in self.input.derived and derived.bands:
            source = source.cast(pl.Float64)
        elif source.dtype == pl.String and not derived.map:
            column = (derived.source, self._positions[derived.source][0])
            cells = batch[cell(column[1])]
            source, failed = (
                self._numbers(column, cells) if derived.bands else self._dates(column, cells, None)
            )
            self.underived[name] += int(failed.sum())
        values = derived.of(source)
        if derived.map:
            self.mapped[name].update(set(values.unique()) & derived.values.keys())
        return values

    def _without_subtotals(self, batch: pl.DataFrame) -> pl.DataFrame:
        """A line for both sexes or all ages would count its deaths twice, unless a segment."""
        apart = {self._positions[name][0] for name in self._segments if name in self._positions}
        labels = batch.select(
            pl.col(cell(position))
            .cast(pl.String)
            .str.to_lowercase()
            .is_in(_TOTALS)
            .fill_null(False)
            for position in range(len(self.input.table.header))
            if position not in apart
        )
        # A column that says "all" on every line only describes the file.
        total = pl.any_horizontal(_all_false(batch[ROW]), *(c for c in labels if not c.all()))
        kept = batch.filter(~total)
        self.skipped["total"] += batch.height - kept.height
        return kept

    def _fingerprint(self, batch: pl.DataFrame) -> pl.Series:
        names = [*self.input.table.header, *self.input.constants]
        order = sorted(range(len(names)), key=lambda position: fold(names[position]))
        digest = pl.zeros(batch.height, pl.UInt64, eager=True)
        for position in order:
            text = as_text(batch[cell(position)])
            mixed = (digest ^ text.hash(0)).hash(0)
            # A column without header, such as a trailing separator makes, counts only where filled.
            digest = mixed if names[position] else mixed.zip_with(text.is_not_null(), digest)
        return digest

    def _blanked(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The cells of a malformed row may be in the wrong columns, so none is believed."""
        used = {cell(position) for found in self._positions.values() for position in found}
        if batch[MALFORMED].any():
            batch = batch.with_columns(pl.when(~pl.col(MALFORMED)).then(pl.col(used)).name.keep())
        if missing := self.input.source.missing:
            midnight = " 00:00:00"
            batch = batch.with_columns(
                batch[name].set(text.is_in(missing).fill_null(False), None)
                for name in used
                for text in [as_text(batch[name]).str.strip_suffix(midnight)]
            )
        return batch

    def _field(self, name: str, batch: pl.DataFrame, fields: dict[str, pl.Series]) -> Parsed:
        columns = {(name, n): batch[cell(n)] for n in self._positions[name]}
        [(column, cells), *_] = columns.items()
        match self._kinds.get(name):
            case "date":
                entry = fields.get("entry_date")
                dates, failures = zip(
                    *(self._dates(*item, entry) for item in columns.items()), strict=True
                )
                failed = pl.select(pl.any_horizontal(failures)).to_series()
                return pl.select(pl.min_horizontal(dates)).to_series().set(failed, None), failed
            case "number" if name == "age":
                return self._ages(column, cells, fields)
            case "number" if name == "width" and "width" in fields:
                widths, failed = self._numbers(column, cells)
                stays_open = fields["width"].is_infinite() & (widths.fill_null(1) == 1)
                return widths.set(stays_open.fill_null(False), math.inf), failed
            case "number":
                return self._numbers(column, cells)
            case "code":
                return self._codes(name, as_text(cells), batch)
        return _texts(name, [as_text(cells) for cells in columns.values()])

    def _dates(self, column: Column, cells: pl.Series, entry: pl.Series | None) -> Parsed:
        if cells.dtype == pl.Date:
            never = pl.select(means_no_date(pl.lit(cells))).to_series()
            return cells.set(never, None), _all_false(cells)
        text = as_text(cells)
        read = self.dates[column].read(text, self.spelling.dates.get(column, DateSpelling()))
        if self.input.table.format == "SAS":
            read = read.with_columns(date=read["date"].set(text.str.contains(r"^\d{1,5}$"), None))
        if read["short"].any():
            read = self._in_century(column, read.with_columns(entry=pl.lit(entry, pl.Date)))
        return read["date"], read["date"].is_null() & ~read["blank"]

    def _in_century(self, column: Column, read: pl.DataFrame) -> pl.DataFrame:
        name, entry = column[0], pl.col("entry")
        latest = pl.lit(dt.date(self._period + YEARS_AHEAD, 12, 31))
        if name == "birth_date":
            latest = entry.fill_null(dt.date(self._period, 12, 31))
        elif name == "spouse_birth_date":
            latest = pl.lit(dt.date(self._period, 12, 31))
        elif name in _ENDS:
            latest = pl.date(entry.dt.year().clip(1, 9000) + 80, 12, 31).fill_null(latest)
            last_day = read["short"] & (read["date"] == dt.date(2099, 12, 31))
            self.last_days_of_99[column] += int(last_day.sum())
        placed = in_century(read["date"], read.with_columns(latest=latest)["latest"])
        return read.with_columns(date=placed.zip_with(read["short"], read["date"]))

    def _numbers(self, column: Column, cells: pl.Series) -> Parsed:
        if cells.dtype.is_float():
            infinite = cells.is_infinite().fill_null(False)
            return cells.cast(pl.Float64).set(infinite, None), infinite
        text = as_text(cells)
        decimal = self.spelling.decimals.get(column)
        numbers = self.numbers[column].read(text, decimal)
        if numbers.null_count() == text.null_count():
            return numbers, _all_false(text)
        return numbers, ~is_blank(text.set(numbers.is_not_null(), None))

    def _ages(self, column: Column, cells: pl.Series, fields: dict[str, pl.Series]) -> Parsed:
        ages, widths = split_bands(as_text(cells))
        if "width" in self._kinds:
            fields["width"] = widths  # until a column of that name replaces it
        return self._numbers(column, ages)

    def _codes(self, name: str, text: pl.Series, batch: pl.DataFrame) -> Parsed:
        if name not in self.codes:
            listed = self.input.source.codes.get(name, {})
            self.codes[name] = CodeColumn(name, listed, self.input.wanted.decrements)
        personal = [
            batch[cell(position)]
            for position, header in enumerate(self.input.table.header)
            if any(
                resembles(header, field) or position in self._positions.get(field, ())
                for field in PERSONAL
            )
        ]
        meanings = self.codes[name].read(text, personal).set(batch[MALFORMED], None)
        if known_by := self._positions.get("life_id") or self._positions.get("policy_id"):
            self.codes[name].note_holders(text, batch[cell(known_by[0])])
        unknown = (meanings == UNKNOWN).fill_null(False)
        if name == "sex":
            # A published table may be for a third group, such as both sexes.
            kept = text if self.input.kind in AGGREGATED else text.clear(text.len())
            return kept.zip_with(unknown, meanings), _all_false(text)
        meanings = meanings.set(unknown, None)
        return meanings == "death" if name == "died" else meanings, unknown


def _texts(name: str, parts: list[pl.Series]) -> Parsed:
    if not name.endswith("_id"):
        return parts[0].str.normalize("NFC"), _all_false(parts[0])
    cells = pl.DataFrame({str(n): part for n, part in enumerate(parts)})
    if not any(part.str.contains_any([".", ","]).any() for part in parts):
        failed = _all_false(parts[0])
    else:
        failed = cells.select(pl.any_horizontal(pl.all().str.contains(_ROUNDED_IDENTIFIER)))[:, 0]
        cells = cells.select(pl.all().str.replace(r"^(\d+)\.0$", "$1"))
    if len(parts) > 1:
        joined = pl.concat_str(pl.all().fill_null(""), separator="|")
        cells = cells.select(pl.when(pl.any_horizontal(pl.all().is_not_null())).then(joined))
    failed = failed.fill_null(False)
    return cells.to_series().set(failed, None), failed


def _all_false(like: pl.Series) -> pl.Series:
    return pl.repeat(False, like.len(), eager=True)
