"""Settles each contract's terms from its own columns or else from the study, and checks them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qxflow.core.arrays import Booleans, Floats, Integers
from qxflow.valuation.causes import Cause
from qxflow.valuation.contract_arrays import LONGEST_TERM, MOST_INSTALMENTS, Contracts, Status
from qxflow.valuation.contract_columns import (
    SPOUSE_OF_UNKNOWN_SEX,
    SPOUSE_TABLES,
    UNREADABLE,
    Columns,
)
from qxflow.valuation.interest import LARGEST_RATE
from qxflow.valuation.products.declaration import Product
from qxflow.valuation.products.registry import (
    number_of,
)
from qxflow.valuation.record_columns import (
    DIED_ON,
    ISSUE_AGE,
    PLANNED_END,
    SECOND_ISSUE_AGE,
    SECOND_LIFE,
    STATUS,
)
from qxflow.valuation.schemes import in_points
from qxflow.valuation.settings import Terms
from qxflow.valuation.survival import INSTANT

# Needs that are not a matter of one number being given, and have checks of their own.
_CHECKED_APART = ("term", "entry_date", "scheme")
_DURATIONS = ("term", "deferred", "start_age", "guaranteed", "premium_term")


@dataclass(frozen=True)
class Prepared:
    """For each row, its product and why it cannot be valued; `contracts` are those that can.

    `ends_as_planned` marks the rows whose cover an exit date ends sooner than their terms would.
    """

    product: Integers
    cause: Integers
    ends_as_planned: Booleans
    contracts: Contracts

    @property
    def sound(self) -> Booleans:
        return self.cause == Cause.NONE


def prepare(columns: Columns, size: int, products: list[Terms], default: int) -> Prepared:
    sheet = _Sheet(columns, size, products, default)
    draft, planned = _with_planned_ends(sheet, _draft(sheet))
    faults = _faults(sheet, draft)
    for number in np.flatnonzero(np.bincount(sheet.product, minlength=1)):
        if scheme := products[number].scheme:
            members = sheet.product == number
            draft, lacking = in_points(draft, scheme, members, members & sheet.contributor)
            faults.append((Cause.MISSING_COEFFICIENT, lacking))
    faults.append((Cause.TERM_OVER, _over(sheet, draft)))

    cause = np.zeros(size, dtype=np.int64)
    for fault, found in sorted(faults, key=lambda pair: pair[0], reverse=True):
        if found.any():
            cause[np.broadcast_to(found, size)] = fault
    contracts = _with_statuses(sheet, _with_premiums(sheet, draft))
    sound = cause == Cause.NONE
    contracts = contracts if sound.all() else contracts.take(sound)
    return Prepared(sheet.product, cause, planned, contracts)


def still_guaranteed(columns: Columns, size: int, products: list[Terms], default: int) -> Booleans:
    """Among rows ended by death, the annuities that had begun and whose guarantee goes on."""
    sheet = _Sheet(columns, size, products, default)
    draft = _draft(sheet)
    begun = sheet.annuity & ~sheet.unknown & (draft.start < sheet[DIED_ON] + INSTANT)
    return np.asarray(begun & (_guarantee_end(draft) > INSTANT))


class _Sheet:
    """The rows' terms by name: NaN where nothing gives one, and one number if all share it."""

    def __init__(self, columns: Columns, size: int, products: list[Terms], default: int) -> None:
        self.columns, self.size, self.products = columns, size, products
        named = columns.get("product", np.float64(np.nan))
        self.unknown = np.asarray(named == UNREADABLE)
        self._product = np.where(named >= 0, named, default).astype(np.int64)
        self.product = np.broadcast_to(self._product, size)
        self.declarations = [terms.declaration for terms in products]
        self.annuity = self.whose_product(lambda product: product.is_annuity)
        self.in_scheme = self.uses("scheme")
        self.normal_age = self.by_product(
            [t.scheme.normal_age if t.scheme else 0 for t in products]
        )
        retired = (self["first_payment_date"] < 0) | (self["retired"] > 0)
        self.contributor = self.in_scheme & ~retired

    def by_product(self, values: list[Any]) -> Any:
        alike = all(value == values[0] or value is values[0] for value in values)
        return np.array(values)[0 if alike else self._product]

    def whose_product(self, test: Callable[[Product], bool]) -> Any:
        return self.by_product([test(product) for product in self.declarations])

    def uses(self, term: str) -> Any:
        return self.whose_product(lambda product: product.uses(term))

    def needs(self, term: str) -> Any:
        return self.whose_product(lambda product: term in product.needs)

    def __getitem__(self, name: str) -> Floats:
        usual = self.by_product([_number(getattr(terms, name, None)) for terms in self.products])
        return _or(self.columns[name], usual) if name in self.columns else usual

    def get(self, name: str, default: Floats | float) -> Floats:
        return _or(self[name], default)


def _number(term: Any) -> float:
    if isinstance(term, str):
        return float(term.startswith("mid"))
    return np.nan if term is None else float(term)


def _or(values: Floats, default: Floats | float) -> Floats:
    blank = np.isnan(values)
    return np.where(blank, default, values) if blank.any() else values


def _draft(sheet: _Sheet) -> Contracts:
    """Every row, sound or not, with harmless values for those that are impossible."""
    age, entry, annuity = sheet.get("age", 0), sheet.get("entry_date", 0), sheet.annuity
    frequency, due = _frequency(sheet, "frequency"), sheet.get("due", 1) > 0
    agreed = np.fmax(entry + sheet.get("deferred", 0), sheet["start_age"] - age)
    agreed = np.where(sheet.contributor, np.maximum(sheet.normal_age - age, 0), agreed)
    # In arrears, a payment on a month's last day closes the period that ends with that day.
    on_eve = ~due & ~np.isnan(sheet["month_closed"])
    first = np.where(on_eve, sheet["month_closed"], sheet["first_payment_date"])
    start = _or(first - ~due / frequency, agreed)
    origin = np.where(annuity, start, entry)
    term = np.where(sheet.uses("term"), sheet.get("term", np.inf), np.inf)

    amount = _amount(sheet)
    reversion = np.where(sheet.uses("reversion"), sheet.get("reversion", 0), 0)
    spouses = _spouses(sheet, start, reversion * amount) if reversion.any() else {}
    return Contracts.of(
        product=sheet.by_product([number_of(str(terms.product)) for terms in sheet.products]),
        amount=amount,
        age=np.broadcast_to(age, sheet.size),
        cohort=sheet.get("cohort", 0),
        entry=entry,
        issued=sheet["entry_date"],
        issue_age=sheet[ISSUE_AGE],
        plan=sheet.product,
        surrender_value=sheet["surrender_value"],
        end=_or(_last_day(sheet, "maturity_date", origin), origin + term),
        frequency=frequency,
        mid_year=sheet["timing"] > 0,
        loan_rate=sheet.get("loan_rate", 0),
        start=start,
        due=due,
        on_eve=on_eve,
        guaranteed=sheet.get("guaranteed", 0),
        indexation=sheet.get("indexation", 0),
        **spouses,
    )


def _amount(sheet: _Sheet) -> Floats:
    amount, columns = sheet["amount"], [product.amount for product in sheet.declarations]
    for name in set(columns) - {"amount"}:
        amount = np.where(sheet.by_product([own == name for own in columns]), sheet[name], amount)
    return amount


def _frequency(sheet: _Sheet, name: str) -> Floats:
    return np.clip(sheet.get(name, 1), 1, MOST_INSTALMENTS)


def _last_day(sheet: _Sheet, name: str, origin: Floats) -> Floats:
    """Cover ends on a monthly anniversary if it matures on its eve, or on a day that stands for
    one that the month lacks, as 28 February or 1 March does for the 29th.
    """
    maturity = sheet[name]
    if name in sheet.columns:
        anniversary = origin + np.rint((maturity - origin) * 12) / 12
        just_before = anniversary - INSTANT
        near = (sheet[f"before_{name}"] < just_before) & (just_before < sheet[f"after_{name}"])
        maturity = np.where(near & (anniversary > -INSTANT), anniversary, maturity)
    # Extracts write a far date for cover without end.
    return np.where(maturity > LONGEST_TERM, np.inf, maturity)


def _spouses(sheet: _Sheet, start: Floats, yearly: Floats) -> dict[str, Floats]:
    gap = sheet["spouse_age_gap"]
    age = sheet.get("spouse_age", sheet["age"] - gap)
    opposite = np.where(sheet["sex"] > 0, sum(SPOUSE_TABLES.values()) - sheet["sex"], 0)
    sex = sheet.get("spouse_sex", opposite)
    return {
        "reversion": yearly,
        "early_reversion": yearly,
        "early_start": _or(sheet["reversion_age"] - age, start),
        "spouse_age": age,
        "spouse_cohort": _or(sheet.get("spouse_cohort", sheet["cohort"] + gap), 0),
        "spouse_table": np.where(sex > 0, sex, SPOUSE_OF_UNKNOWN_SEX),
    }


def _with_planned_ends(sheet: _Sheet, draft: Contracts) -> tuple[Contracts, Booleans]:
    """A planned exit ends the cover of a contract without a maturity date, unless its term has."""
    if PLANNED_END not in sheet.columns:
        return draft, np.zeros(sheet.size, dtype=bool)
    planned = _last_day(sheet, PLANNED_END, np.where(sheet.annuity, draft.start, draft.entry))
    sooner = (planned < draft.end - INSTANT) & ~(sheet["maturity_date"] <= LONGEST_TERM)
    return replace(draft, end=np.where(sooner, planned, draft.end)), sooner


def _guarantee_end(draft: Contracts) -> Floats:
    return np.minimum(draft.start + draft.guaranteed, draft.end)


def _with_statuses(sheet: _Sheet, draft: Contracts) -> Contracts:
    """A second life takes the spouse's place, and a death leaves only the guarantee."""
    if STATUS in sheet.columns:
        joint = sheet[STATUS] > 0
        second = {
            "status": sheet.get(STATUS, 0),
            "second_life": sheet.get(SECOND_LIFE, 0),
            "spouse_table": sheet.get("second_table", 0),
            "spouse_age": sheet.get("second_age", 0),
            "spouse_cohort": sheet.get("second_cohort", 0),
            "spouse_issue_age": sheet[SECOND_ISSUE_AGE],
        }
        draft = draft.where(joint, **second)
    if DIED_ON in sheet.columns:
        draft = draft.where(
            ~np.isnan(sheet[DIED_ON]),
            status=Status.CERTAIN,
            end=_guarantee_end(draft),
            **dict.fromkeys(("reversion", "early_reversion", "premium"), 0),
        )
    return draft


def _with_premiums(sheet: _Sheet, draft: Contracts) -> Contracts:
    """Premiums stop with the cover, or when an annuity starts."""
    if "premium" not in sheet.columns:
        return draft
    last = np.where(sheet.annuity, draft.start, draft.end)
    first = np.where(sheet.annuity, draft.entry, sheet.get("first_payment_date", draft.entry))
    frequency = _frequency(sheet, "premium_frequency").astype(np.int64)
    paying = sheet.whose_product(lambda product: product.regular_premiums)
    return replace(
        draft,
        premium=np.where(paying, sheet.get("premium", 0), 0),
        premium_start=first,
        premium_end=np.fmin(last, first + sheet["premium_term"]),
        premium_frequency=np.broadcast_to(frequency, sheet.size),
    )


def _faults(sheet: _Sheet, draft: Contracts) -> list[tuple[Cause, Booleans]]:
    lacking = sheet.needs("term") & np.isinf(draft.end)
    for name in {name for product in sheet.declarations for name in product.needs}:
        if name not in _CHECKED_APART:
            lacking = lacking | (sheet.needs(name) & np.isnan(sheet[name]))
    joint, living = sheet[STATUS] > 0, np.isnan(sheet[DIED_ON])
    unborn = joint & np.isnan(sheet["second_age"])
    married = draft.has_reversion & living
    return [
        (Cause.UNKNOWN_PRODUCT, sheet.unknown),
        (Cause.MISSING_AMOUNT, ~np.isfinite(draft.amount)),
        (Cause.NEGATIVE_AMOUNT, (draft.amount < 0) | (sheet["premium"] < 0)),
        (Cause.MISSING_DATE, np.isnan(sheet["age"]) | unborn | _undated(sheet)),
        (Cause.INVALID_TERMS, _impossible(sheet, draft)),
        (Cause.MISSING_TERM, lacking),
        (Cause.MISSING_SPOUSE_AGE, married & ~joint & np.isnan(draft.spouse_age)),
        (Cause.REVERSION_ON_TWO_LIVES, married & joint),
    ]


def _undated(sheet: _Sheet) -> Booleans:
    """Contracts with terms that run from an entry date that they lack."""
    by_term = sheet.uses("term") & np.isnan(sheet["maturity_date"]) & (sheet["term"] > 0)
    started = sheet.in_scheme | ~np.isnan(sheet["first_payment_date"])
    annuity = ~started & (by_term | (sheet["deferred"] > 0) | (sheet["guaranteed"] > 0))
    needed = np.where(sheet.annuity, annuity, by_term) | (sheet["premium_term"] > 0)
    return np.isnan(sheet["entry_date"]) & (needed | sheet.needs("entry_date"))


def _impossible(sheet: _Sheet, draft: Contracts) -> Booleans:
    wrong = sheet.uses("reversion") & ((sheet["reversion"] < 0) | (sheet["reversion"] > 1))
    wrong = wrong | (sheet["due"] < 0) | (sheet["timing"] < 0)
    wrong = wrong | (draft.has_reversion & (sheet["spouse_sex"] < 0))
    wrong = wrong | (sheet.annuity & (draft.start > LONGEST_TERM))
    for name in _DURATIONS:
        wrong = wrong | (sheet[name] < 0) | (sheet[name] > LONGEST_TERM)
    for name in ("frequency", "premium_frequency"):
        wrong = wrong | (sheet.get(name, 1) != np.rint(_frequency(sheet, name)))
    for name in ("indexation", "loan_rate"):
        wrong = wrong | (np.abs(sheet[name]) >= LARGEST_RATE)
    # Such as a maturity that only marks the end of an annuity's deferment.
    begins = np.where(sheet.annuity, draft.start, draft.entry)
    return wrong | ((draft.end > 0) & (draft.end <= begins))


def _over(sheet: _Sheet, draft: Contracts) -> Booleans:
    """A term that ends tomorrow is not over: it is worth what is due at its end, if anything."""
    return (sheet["maturity_date"] < 0) | (draft.end < -INSTANT)
