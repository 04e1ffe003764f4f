"""Whether issue ages are by last or nearest birthday, and what stands in for a birth date."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import polars as pl

from qxflow.core.axes import OF_POLICY
from qxflow.core.conventions import DAYS_A_YEAR, AgeBasis
from qxflow.core.findings import Finding
from qxflow.core.messages import Message, Plural
from qxflow.reading.wanted import Wanted

# By how many years a life is older than its stated age, on average.
_OLDER: dict[AgeBasis, float] = {"last": 0.5, "nearest": 0.0}
_NAMES = {"last": Message("last birthday"), "nearest": Message("nearest birthday")}
_FEWEST_ROWS, _ROWS_FOR_A_MEAN = 10, 200
_MOST_AGREE, _MANY_DIFFER, _CLOSE_MEAN = 0.9, 0.2, 0.15


@dataclass(frozen=True)
class IssueAges:
    basis: AgeBasis = "last"
    imputed: bool = False  # some birth dates are made from them
    any_birth_date: bool = True

    @property
    def of_attained_ages(self) -> AgeBasis:
        return "nearest" if self.any_birth_date else self.basis


@dataclass(frozen=True)
class Evidence:
    """Counts of rows. `last` and `nearest` are those of the `compared` that agree on each basis."""

    birth_dates: int = 0
    imputed: int = 0
    compared: int = 0
    last: int = 0
    nearest: int = 0
    days_older: int = 0

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def older(self) -> float:
        return self.days_older / max(self.compared, 1) / DAYS_A_YEAR

    def agreeing(self, basis: AgeBasis) -> int:
        return self.last if basis == "last" else self.nearest

    def allows(self, basis: AgeBasis) -> bool:
        """An age that is a difference of calendar years is the nearest one, on average."""
        on_average = abs(self.older - _OLDER[basis]) < _CLOSE_MEAN
        enough = self.compared >= _ROWS_FOR_A_MEAN
        return self.agreeing(basis) >= _MOST_AGREE * self.compared or (enough and on_average)

    def refutes(self, basis: AgeBasis) -> bool:
        many = max(_FEWEST_ROWS, _MANY_DIFFER * self.compared)
        return self.compared - self.agreeing(basis) >= many and not self.allows(basis)

    @property
    def shown(self) -> AgeBasis | None:
        """The basis that is beyond doubt, if any."""
        if self.allows("last") and self.refutes("nearest"):
            return "last"
        return "nearest" if self.allows("nearest") and self.refutes("last") else None


def evidence_of(rows: pl.DataFrame) -> Evidence:
    """From the `days_old` at issue, the stated `issue_age` and the number of such `rows`."""
    exact, stated = pl.col("days_old") / DAYS_A_YEAR, pl.col("issue_age")
    older = (pl.col("days_old") - stated.floor() * DAYS_A_YEAR).round()
    # A birthday may fall a day either side of a mean year.
    day = 1.5 / DAYS_A_YEAR

    def agreeing(shift: float) -> pl.Expr:
        beyond = exact + shift - (stated + shift).floor()
        return pl.col("rows").filter(beyond.is_between(-day, 1 + day)).sum()

    counts = rows.filter(older.abs() < 2 * DAYS_A_YEAR).select(
        compared=pl.sum("rows"),
        last=agreeing(0.0),
        nearest=agreeing(0.5),
        days_older=(older * pl.col("rows")).sum(),
    )
    return Evidence(**counts.cast(pl.Int64).row(0, named=True))


def settle_issue_ages(
    evidence: Evidence, wanted: Wanted, *, policies: bool
) -> tuple[IssueAges, list[Finding]]:
    """Without `policies`, the ages of the experience are not those of these rows."""
    ages = IssueAges(
        wanted.age_basis or evidence.shown or "last",
        imputed=bool(evidence.imputed),
        any_birth_date=bool(evidence.birth_dates) or not evidence.imputed or not policies,
    )
    used = wanted.issue_ages or ages.imputed
    return ages, list(_findings(evidence, ages, wanted.age_basis)) if used else []


def _findings(evidence: Evidence, ages: IssueAges, stated: AgeBasis | None) -> Iterator[Finding]:
    fact: Message
    if evidence.shown and evidence.shown != stated:
        fact = Message(
            "The issue ages are by {basis}: {agreeing:,} of {compared:,} agree with the birth date "
            "on that basis.",
            basis=_NAMES[evidence.shown],
            agreeing=evidence.agreeing(evidence.shown),
            compared=evidence.compared,
        )
        if stated:
            yield Finding("age_basis_contradicted", fact)
        else:
            yield Finding("age_basis_inferred", fact)
    elif evidence.refutes(ages.basis):
        fact = Message(
            "The issue ages are read by {basis}, but only {agreeing:,} of {compared:,} agree with "
            "the birth date on that basis. On average, the exact age less the stated one is "
            "{older:+.2f} years.",
            basis=_NAMES[ages.basis],
            agreeing=evidence.agreeing(ages.basis),
            compared=evidence.compared,
            older=evidence.older,
        )
        yield Finding("age_basis_unclear", fact)
    if evidence.imputed:
        fact = Plural(
            "{rows:,} row has no birth date, and takes its ages from its issue age, by {basis}.",
            "{rows:,} rows have no birth date, and take their ages from their issue age, by "
            "{basis}.",
            evidence.imputed,
            rows=evidence.imputed,
            basis=_NAMES[ages.basis],
        )
        if stated or evidence.shown:
            yield Finding("birth_dates_imputed", fact)
        else:
            yield Finding("issue_age_basis_assumed", fact)


def ages_of_counts(
    cells: pl.DataFrame, rules: pl.DataFrame, stated: AgeBasis | None
) -> tuple[AgeBasis, list[Finding]]:
    """The basis of the attained ages of counts by policy year, and what was assumed of them."""
    basis, findings = stated or "last", []
    if stated is None:
        fact = Message("The issue ages of the counts are taken to be by last birthday.")
        findings.append(Finding("issue_age_basis_assumed", fact))
    if rows := int(cells["issue_age_banded"].sum()):
        fact = Plural(
            "{rows:,} row has a band of issue ages, and is put at its middle age.",
            "{rows:,} rows have a band of issue ages, and are put at its middle age.",
            rows,
            rows=rows,
        )
        findings.append(Finding("issue_ages_banded", fact))
    if rows := int(rules.filter(rule="band_of_durations")["rows"].sum()):
        fact = Plural(
            "{rows:,} row covers several policy years, and is left out.",
            "{rows:,} rows cover several policy years, and are left out.",
            rows,
            rows=rows,
        )
        findings.append(Finding("durations_banded", fact))
    issue_age, duration = (cells[name].cast(pl.Float64, strict=False) for name in OF_POLICY)
    from_issue = (cells["age"] == issue_age + duration - 1).all()
    return basis if from_issue else "nearest", findings
