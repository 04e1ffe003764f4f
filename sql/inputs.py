"""The study's sources and columns, as the SQL templates ask for them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from qxflow.reading.codes import VANISHED
from qxflow.reading.derived import DerivedColumn
from qxflow.reading.fields import CONTRACT_TERMS, FIELDS, OF_ISSUE
from qxflow.reading.result import FileRead, Ingested
from qxflow.reading.sources import SYSTEM_MARK, Source
from qxflow.reading.wanted import NOTHING_MORE, Wanted
from qxflow.sql.conditions import as_text, column, matches
from qxflow.sql.steps import date, identifier, literal

# The kinds of input whose rows belong to identified lives.
KEYED = ("policies", "claims", "contracts")
# Those whose rows are contracts.
ISSUED = ("policies", "contracts")
ANALYSED = ("policies", "lives", "counts")


@dataclass(frozen=True)
class Inputs:
    ingested: Ingested
    sources: Mapping[str, tuple[Source, ...]]
    segments: tuple[str, ...]
    death_columns: tuple[str, ...]
    contract_columns: tuple[str, ...]
    wanted: Wanted = NOTHING_MORE

    def files(self, kind: str, source: int | None = None) -> list[FileRead]:
        files = self.ingested.files
        return [file for file in files if file.kind == kind and source in (None, file.source)]

    def has(self, kind: str, field: str, source: int | None = None) -> bool:
        return any(field in file.fields for file in self.files(kind, source))

    def file_numbers(self, kind: str, field: str) -> str:
        """SQL that is true for the rows of a file that has this field."""
        files = enumerate(self.ingested.files)
        numbers = [str(n) for n, file in files if file.kind == kind and field in file.fields]
        return f"(file IN ({', '.join(numbers)}))" if numbers else "false"

    def name(self, kind: str, source: int) -> str:
        return self.files(kind, source)[0].source_name

    def aliases(self, kind: str) -> dict[str, str]:
        """Segment, death and contract columns, by names that no user's column can take."""
        named = {"segment": self.segments}
        if kind in ("policies", "claims"):
            named["death_by"] = self.death_columns
        if kind in ("policies", "contracts"):
            named["contract_by"] = self.contract_columns
        if kind == "claims":
            del named["segment"]
        return {
            f"{role}_{position}": name
            for role, names in named.items()
            for position, name in enumerate(names)
        }

    def carried(self, kind: str) -> list[str]:
        return [f"{as_text(kind, name)} AS {alias}" for alias, name in self.aliases(kind).items()]

    @property
    def factors(self) -> dict[str, str]:
        """The columns of the analysis, by their names in the statements."""
        return {f"factor_{n}": name for n, name in enumerate(self.wanted.factor_columns)}

    @property
    def sizes(self) -> dict[str, DerivedColumn]:
        """The factors that are derived from the amount, and so follow it from day to day."""
        derived = self.wanted.derived
        return {
            alias: derived[name]
            for alias, name in self.factors.items()
            if name in derived and derived[name].source == "amount"
        }

    @property
    def restatable_factors(self) -> list[str]:
        """Those whose value in a contract's latest snapshot stands for all its past."""
        own = {alias for alias, name in self.factors.items() if name in ("amount", "sex")}
        return [alias for alias in self.factors if alias not in {*own, *self.sizes}]

    def carried_factors(self, kind: str) -> list[str]:
        """Contracts to value and life tables are not analysed."""
        factors = self.factors if kind in ANALYSED else {}
        return [f"{column(kind, name)} AS {alias}" for alias, name in factors.items()]

    @property
    def with_issue(self) -> bool:
        """Whether the rows of policies and contracts carry their age at issue."""
        by_contract = self.wanted.by_contract and "policies" in self.sources
        return by_contract or any(self.has(kind, "issue_age") for kind in ISSUED)

    @property
    def policy_year(self) -> list[str]:
        """The further axes of counts that are by issue age and duration."""
        return (
            list(OF_ISSUE["counts"]) if any(f.by_policy_year for f in self.files("counts")) else []
        )

    @property
    def exit_counts(self) -> list[str]:
        return [identifier(name) for name in self.wanted.counted_exits("counts").values()]

    def imputing(self, kind: str) -> str:
        """SQL that is true for the rows whose issue age may stand in for a birth date."""
        if self.wanted.issue_ages:
            return "true"
        mapped = self.by_source(kind, lambda source: str("issue_age" in source.columns).lower())
        return f"({mapped} OR NOT {self.file_numbers(kind, 'birth_date')})"

    def vanishing(self) -> str:
        """SQL for the cause of the exit of a contract that vanishes between snapshots."""
        named = self.wanted.decrements
        return self.by_source(
            "policies", lambda s: literal(s.vanished if s.vanished in named else VANISHED)
        )

    def terms(self, kind: str) -> list[str]:
        """The contract terms worth carrying: a blank column costs as much as a full one."""
        needed = ("amount", "issue_date", "maturity_date")
        return [identifier(t) for t in CONTRACT_TERMS if t in needed or self.has(kind, t)]

    def by_source(self, kind: str, expression: Callable[[Source], str]) -> str:
        """SQL whose value depends on a row's source."""
        each = [expression(source) for source in self.sources[kind]]
        if len(set(each)) == 1:
            return each[0]
        cases = " ".join(f"WHEN {number} THEN {text}" for number, text in enumerate(each))
        return f"CASE source {cases} END"

    @property
    def several_systems(self) -> bool:
        return len({s.system for kind in KEYED for s in self.sources.get(kind, ())}) > 1

    def in_system(self, kind: str, identifier: str) -> str:
        """SQL for an identifier as it is compared: after its system's name, if that matters."""
        if not self.several_systems:
            return identifier
        prefix = self.by_source(kind, lambda source: literal((source.system or "") + SYSTEM_MARK))
        return f"({prefix}) || {identifier}"

    def as_written(self, identifier: str) -> str:
        """The reverse of `in_system`."""
        after_mark = f"{identifier}[instr({identifier}, {literal(SYSTEM_MARK)}) + 1:]"
        return after_mark if self.several_systems else identifier

    def limit(self, kind: str, key: str) -> str:
        """SQL for the `observed_from` or `extracted_on` of a row's source, blank if it has none."""
        return f"({self.by_source(kind, lambda source: date(getattr(source, key)))})"

    def matching(self, kind: str, key: str) -> str:
        """SQL that is true for the rows that match their source's filters under this key."""
        exits = self.wanted.decrements
        return self.by_source(kind, lambda source: matches(kind, getattr(source, key), exits))

    def filtered_out(self, kind: str) -> str:
        """A row whose fault hides whether it belongs stays, to be quarantined for that fault."""

        def not_kept(source: Source) -> str:
            kept = matches(kind, source.keep, self.wanted.decrements, in_doubt=True)
            return f"NOT {kept}" if source.keep else "false"

        return f"({self.by_source(kind, not_kept)} OR {self.matching(kind, 'exclude')})"

    def setting(self, kind: str, key: str, value: object) -> str:
        """SQL that is true for the rows of the sources where this key has this value."""
        return self.by_source(kind, lambda source: str(getattr(source, key) == value).lower())

    def fields(self, kind: str) -> list[str]:
        return list(FIELDS[kind])
