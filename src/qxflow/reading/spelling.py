"""How one file spells its dates and numbers, settled from all that its columns show."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from qxflow.core.errors import InputError
from qxflow.reading.dates import DateColumn, DateSpelling, Order
from qxflow.reading.fields import FIELDS
from qxflow.reading.numbers import Decimal, NumberColumn
from qxflow.reading.preflight import Input

_LARGE = ("amount", "premium", "points", "deaths", "exposure", "lx", "year")
# In these fields, a value over a thousand makes no sense.
_SMALL = {name for fields in FIELDS.values() for name in fields}.difference(_LARGE)

# A field, and the position of one of its columns.
Column = tuple[str, int]


@dataclass(frozen=True)
class Spelling:
    """Only what changes a value is listed. `doubts` stop the run if the whole file leaves them."""

    dates: dict[Column, DateSpelling] = field(default_factory=dict)
    # For columns with thousands separators; in any other, the mark in 1,234 is decimal.
    decimals: dict[Column, Decimal] = field(default_factory=dict)
    guessed: tuple[Column, ...] = ()
    doubts: tuple[InputError, ...] = ()

    def reads_like(self, earlier: "Spelling") -> bool:
        return self.decimals == earlier.decimals and all(
            earlier.dates.get(column, DateSpelling()) == spelt
            for column, spelt in self.dates.items()
        )


def settle(
    found: Input, dates: Mapping[Column, DateColumn], numbers: Mapping[Column, NumberColumn]
) -> Spelling:
    spelt, decimals, guessed, doubts = {}, {}, [], []
    for column, values in dates.items():
        order = found.source.date_order or _order(values, dates)
        if order is None and values.depends_on_order:
            doubts.append(_unclear_order(found, column, values))
        # SAS counts its days from another origin.
        serials = values.has_serials and found.table.format != "SAS"
        if values.depends_on_order or serials:
            spelt[column] = DateSpelling(order or "day_first", serials)
    for column, figures in numbers.items():
        if not figures.doubtful.total():
            continue
        decimal = found.source.decimal or _decimal(column, numbers)
        if decimal is None:
            decimal = _customary_decimal(found, figures)
            if decimal is None:
                doubts.append(_unclear_decimal(found, column))
            elif figures.doubtful[","]:
                guessed.append(column)
        if decimal and figures.doubtful.total() > figures.doubtful[decimal]:
            decimals[column] = decimal
    return Spelling(spelt, decimals, tuple(guessed), tuple(doubts))


def header_of(found: Input, column: Column) -> str:
    name, position = column
    return found.table.header[position] if position < len(found.table.header) else name


def _order(column: DateColumn, columns: Mapping[Column, DateColumn]) -> Order | None:
    if column.is_mixed:
        return None
    shown = {other.order for other in columns.values()} - {None}
    return column.order or (shown.pop() if len(shown) == 1 else None)


def _decimal(column: Column, columns: Mapping[Column, NumberColumn]) -> Decimal | None:
    own = columns[column]
    if column[0] in _SMALL and not (own.doubtful["."] and own.doubtful[","]):
        return "," if own.doubtful[","] else "."
    if own.shown.total():
        return own.decimal
    shown = {other.decimal for other in columns.values()} - {None}
    return shown.pop() if len(shown) == 1 else None


def _customary_decimal(found: Input, column: NumberColumn) -> Decimal | None:
    """Semicolons go with decimal commas, and commas with decimal points."""
    point, comma = column.doubtful["."], column.doubtful[","]
    if found.table.separator == ";":
        return None if point else ","
    return "." if not comma or (found.table.separator == "," and not point) else None


def _unclear_order(found: Input, column: Column, values: DateColumn) -> InputError:
    header = header_of(found, column)
    if values.is_mixed:
        return InputError(
            f"{found.name}: column '{header}' has {values.seen['day_first']:,} dates with the day "
            f"first and {values.seen['month_first']:,} with the month first.",
            'Export it again; or set date_order = "day_first" or "month_first" in its source, '
            "which sets aside the dates that cannot be read that way.",
        )
    return InputError(
        f"{found.name}: the dates of column '{header}' do not show which part comes first.",
        'Set date_order = "day_first", "month_first" or "year_first" in its source.',
    )


def _unclear_decimal(found: Input, column: Column) -> InputError:
    return InputError(
        f"{found.name}: in column '{header_of(found, column)}', the mark in numbers such as 1.234 "
        "or 1,234 could be decimal or could separate thousands.",
        'Set decimal = "." or "," in its source.',
    )
