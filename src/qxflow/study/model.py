"""The study file as one model, which assembles every package's settings."""

import datetime as dt
import re
import unicodedata
from functools import cached_property
from typing import Self

from pydantic import Field, field_validator, model_validator

from qxflow.analysis.settings import Analysis, refuse_outcomes
from qxflow.closure.settings import Closure
from qxflow.core.conventions import AgeBasis
from qxflow.core.disclosure import Disclosure
from qxflow.core.errors import InputError
from qxflow.core.languages import Language
from qxflow.core.observation import Observation
from qxflow.core.settings import DEFAULT, BySegment, OneOrMore, Section, walk
from qxflow.crude.settings import Crude
from qxflow.exposure.policy_exits import AnniversaryExits
from qxflow.graduation.registry import LAWS
from qxflow.graduation.settings import Graduation
from qxflow.late_claims.settings import LateClaims
from qxflow.life_tables.settings import Completion
from qxflow.projection.settings import Projection
from qxflow.quality.settings import Deaths, Linkage, Quality
from qxflow.reading.derived import DerivedColumn, origin, refuse_unknown_values, refuse_unsound
from qxflow.reading.fields import CONTRACT_TERMS
from qxflow.reading.sources import Source
from qxflow.reading.wanted import Wanted, refuse_unfit_decrements
from qxflow.references.choice import has_select_table
from qxflow.references.settings import References
from qxflow.risk.settings import Risk
from qxflow.study.operation import Compute, Schedule
from qxflow.study.published_columns import RESERVED_BY_DURATION, refuse_personal, refuse_reserved
from qxflow.valuation.settings import Valuation

_EXPERIENCE_INPUTS = ("policies", "lives", "counts", "life_tables")
_LIFETIME = 100


class Study(Section):
    """A study's settings. A stage gets those that the names of its parameters ask for."""

    name: str
    period: int = Field(ge=1800, le=2999)
    description: str = Field("", max_length=2000)
    segments: OneOrMore[str] = ()
    reference: References | None = None
    decrements: OneOrMore[str] = ()
    age_basis: AgeBasis | None = None
    anniversary_exits: AnniversaryExits = "year_starting"
    language: Language = "en"
    seed: int = Field(0, ge=0)

    observation: Observation | None = None
    policies: OneOrMore[Source] = ()
    claims: OneOrMore[Source] = ()
    lives: OneOrMore[Source] = ()
    counts: OneOrMore[Source] = ()
    life_tables: OneOrMore[Source] = ()
    contracts: OneOrMore[Source] = ()

    derived: dict[str, DerivedColumn] = {}  # noqa: RUF012
    linkage: Linkage | None = None
    deaths: Deaths = Field(default_factory=Deaths)
    quality: Quality = Field(default_factory=Quality)
    completion: Completion = Field(default_factory=Completion)
    late_claims: LateClaims = Field(default_factory=LateClaims)
    crude: Crude = Field(default_factory=Crude)
    graduation: Graduation = Field(default_factory=Graduation)
    projection: Projection | None = None
    closure: Closure = Field(default_factory=Closure)
    analysis: Analysis = Field(default_factory=Analysis)
    valuation: Valuation | None = None
    risk: Risk | None = None

    schedule: Schedule | None = None
    compute: Compute = Field(default_factory=Compute)

    @property
    def sources(self) -> dict[str, tuple[Source, ...]]:
        """The inputs that the study has, by kind, each in its order of precedence."""
        kinds = (*_EXPERIENCE_INPUTS, "claims", "contracts")
        return {kind: getattr(self, kind) for kind in kinds if getattr(self, kind)}

    @property
    def by_duration(self) -> bool:
        """Whether the study needs its exposure by policy year."""
        analysed = self.analysis.by_duration(self.segments, self.derived)
        return bool(self.decrements or self.select_period or analysed or self._on_select_rates)

    @cached_property
    def _on_select_rates(self) -> bool:
        """A select reference asks for durations too, unless a segment's name stands in the way."""
        free = not set(self.segments) & set(RESERVED_BY_DURATION)
        return bool(self.policies) and free and has_select_table(self.reference)

    @property
    def factor_columns(self) -> tuple[str, ...]:
        """The files' columns, derived ones included, by which the experience is analysed."""
        return self.analysis.columns(self.segments, self.derived, dated=bool(self.policies))

    @property
    def death_columns(self) -> tuple[str, ...]:
        return self.late_claims.columns

    @property
    def contract_columns(self) -> tuple[str, ...]:
        return self.valuation.by_columns if self.valuation else ()

    @property
    def guarantees(self) -> bool:
        """Whether some product may go on paying after its holder's death."""
        return bool(self.valuation and any(t.guaranteed for t in self.valuation.catalogue.values()))

    @property
    def best_estimate(self) -> bool:
        return bool(self.valuation and self.valuation.best_estimate)

    @property
    def stated_product(self) -> str | None:
        """The product of a contract that names none, if the study gives it."""
        return self.valuation.product if self.valuation else None

    @property
    def unused_fields(self) -> tuple[str, ...]:
        """Fields that are read only if the study names them, so that they set no row aside."""
        used = {
            "issue_date": self.wanted.issue_ages or self.valuation,
            "issue_age": self.wanted.issue_ages or self.valuation,
            "duration": self.wanted.issue_ages,
            "surrender_value": self.valuation and self.valuation.reads_surrender_values,
        }
        return tuple(name for name in used if not used[name])

    @property
    def wanted(self) -> Wanted:
        # Bands of age, year or duration are counted by the analysis, and are no column of a file.
        counted = self.analysis.bands_of_time(self.segments, self.derived) - {*self.carried_columns}
        derived = {name: column for name, column in self.derived.items() if name not in counted}
        return Wanted(
            self.by_duration, self.decrements, self.age_basis, self.factor_columns, derived
        )

    @property
    def carried_columns(self) -> tuple[str, ...]:
        """Every column that a setting names, other than a source's own filters."""
        linked = self.linkage.on if self.linkage else ()
        named = (*self.segments, *self.death_columns, *self.contract_columns, *linked)
        return tuple(dict.fromkeys((*named, *self.factor_columns)))

    @property
    def disclosure(self) -> Disclosure:
        terms = [name for name in self.segments if name in CONTRACT_TERMS and self.valuation]
        keys = {key for each in walk(self) if isinstance(each, BySegment) for key in each.root}
        values = keys | {part.strip() for key in keys for part in key.split("/")}
        # Sex is never pooled, so a new setting by sex need not have the rows checked again.
        named = sorted(values - {DEFAULT}) if set(self.segments) - {"sex"} else ()
        return Disclosure(self.quality.min_lives, tuple(terms), tuple(named))

    @property
    def joint_deaths(self) -> str | None:
        return self.deaths.joint

    @property
    def select_years(self) -> int:
        return self.graduation.select_years

    @property
    def select_period(self) -> int:
        return self.graduation.select_period

    @property
    def last_age(self) -> int:
        return self.closure.last_age

    @property
    def valuation_date(self) -> dt.date:
        """Contracts are valued at the end of this day."""
        return (self.valuation and self.valuation.date) or dt.date(self.period, 12, 31)

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name).replace("\xa0", " ")
        if not re.fullmatch(r"\w([\w .-]{0,98}\w)?", name):
            raise InputError(
                f"'{name}' cannot name a folder.",
                "Use up to 100 letters, digits, spaces, dots, hyphens and underscores.",
            )
        return name

    @field_validator("decrements")
    @classmethod
    def _check_decrements(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        refuse_unfit_decrements(names)
        return names

    @field_validator("derived")
    @classmethod
    def _check_derived(cls, derived: dict[str, DerivedColumn]) -> dict[str, DerivedColumn]:
        refuse_unsound(derived)
        return derived

    @field_validator("completion")
    @classmethod
    def _check_completion(cls, completion: Completion) -> Completion:
        completion.check_expansions(LAWS)
        return completion

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        kinds = [f"[[{kind}]]" for kind in _EXPERIENCE_INPUTS if getattr(self, kind)]
        if not kinds:
            raise InputError(
                "The study has no input.",
                "Add [[policies]], [[lives]], [[counts]] or [[life_tables]], with a `path`.",
            )
        if len(kinds) > 1:
            raise InputError(f"The study has both {' and '.join(kinds)}.", "Keep one kind.")
        if self.claims and not self.policies:
            raise InputError("[[claims]] have no policies to join.", "Add [[policies]].")
        if self.policies and self.observation is None:
            raise InputError(
                "Extracts need a window.", "Add [observation] with `start` and `end`, or `years`."
            )
        if (self.decrements or self.select_period) and not (self.policies or self.counts):
            key = "decrements" if self.decrements else "select_period"
            raise InputError(
                f"`{key}` goes by policy year, which {kinds[0]} do not give.",
                f"Give [[policies]], or [[counts]] by issue age and duration, or remove `{key}`.",
            )
        if self.risk and not self.valuation:
            raise InputError("[risk] has no reserve to simulate.", "Add [valuation].")
        if self.reference is None:
            self.graduation.refuse_methods_that_need_a_reference()
        return self

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        for kind, sources in self.sources.items():
            for source in sources:
                source.refuse_keys_of_other_kinds(kind)
                source.refuse_unknown_vanishing(self.decrements)
                for criteria in source.filters:
                    refuse_unknown_values(self.derived, criteria)
        systems = {source.system for source in self.policies}
        # Contracts that name a system of their own are a book apart.
        joined = (*self.claims, *(source for source in self.contracts if source.system is None))
        for source in joined if self.policies else ():
            if source.system not in systems:
                raise InputError(
                    f"No [[policies]] are of the same `system` as {source.path.written}.",
                    "Give it the `system` of the policies whose identifiers it uses.",
                )
        return self

    @model_validator(mode="after")
    def _check_valuation_date(self) -> Self:
        if abs(self.valuation_date.year - self.period) > _LIFETIME:
            raise InputError(
                f"The valuation date, {self.valuation_date}, is over {_LIFETIME} years from the "
                f"period, {self.period}.",
                "Correct `date` under [valuation], or leave it out for the end of the period.",
            )
        return self

    @model_validator(mode="after")
    def _check_valuation(self) -> Self:
        if self.valuation:
            remedy = 'Add decrements = ["lapse"], or give `lapse` as rates by policy year.'
            self.valuation.refuse_unstudied(self.decrements, remedy)
            if self.risk:
                self.risk.refuse_other_groupings(self.valuation.groupings)
        return self

    @model_validator(mode="after")
    def _check_published_columns(self) -> Self:
        refuse_personal((*self.segments, *self.death_columns, *self.contract_columns))
        refuse_reserved(self.segments, by_duration=self.by_duration)
        return self

    @model_validator(mode="after")
    def _check_analysis(self) -> Self:
        refuse_personal(self.analysis.factors)
        refuse_outcomes(origin(self.derived, name) for name in self.analysis.factors)
        if self.life_tables and self.analysis.factors:
            raise InputError("[[life_tables]] have no deaths to analyse.", "Remove [analysis].")
        return self
