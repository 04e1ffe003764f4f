"""Everything that a run has computed, as the reports and the release take it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

from qxflow.analysis.result import Analysed
from qxflow.closure.result import Closed
from qxflow.core.findings import Effect, Finding, Level, ranked
from qxflow.core.messages import Message
from qxflow.core.segments import Segment
from qxflow.core.settings import BySegment, walk
from qxflow.core.stage_result import StageResult
from qxflow.crude.result import Estimated
from qxflow.decrements.result import Decremented
from qxflow.exposure.result import Exposed
from qxflow.graduation.result import Graduated
from qxflow.graduation.selecting import Selected
from qxflow.late_claims.result import Developed
from qxflow.projection.result import Projected
from qxflow.quality.result import Checked, Consolidated
from qxflow.reading.result import Ingested
from qxflow.release.reserve_effects import with_reserve_effects
from qxflow.study.model import Study
from qxflow.valuation.result import Valued


@dataclass(frozen=True, kw_only=True)
class QualityResults:
    """The stages up to the verdict on the data."""

    study: Study
    ingested: Ingested
    checked: Checked
    consolidated: Consolidated

    @property
    def stages(self) -> list[StageResult]:
        values = (getattr(self, field.name) for field in fields(self))
        return [value for value in values if isinstance(value, StageResult)]

    @property
    def findings(self) -> list[Finding]:
        """The gravest first, then the costliest, and otherwise in the order of the stages."""
        return ranked(self._found())

    def _found(self) -> Iterator[Finding]:
        for stage in self.stages:
            for finding in stage.findings:
                # A doubt that would have stopped the run is an alert once the study accepts it.
                yield replace(finding, level=Level.ALERT) if finding.exceeds() else finding


@dataclass(frozen=True, kw_only=True)
class Results(QualityResults):
    exposed: Exposed
    developed: Developed
    estimated: Estimated
    decremented: Decremented
    selected: Selected
    graduated: Graduated
    projected: Projected
    closed: Closed
    analysed: Analysed
    valued: Valued

    def _found(self) -> Iterator[Finding]:
        segments = self.exposed.experience.by_segment()
        settings = [setting for setting in walk(self.study) if isinstance(setting, BySegment)]
        for key in dict.fromkeys(key for setting in settings for key in setting.unused(segments)):
            message = Message(
                "The study has a setting for the segment '{key}', which the data do not have, so "
                "it was not used. The segments are: {segments}.",
                key=key,
                segments=[segment.label for segment in segments],
            )
            yield Finding("unknown_segment", message)
        for finding in with_reserve_effects(super()._found(), self.valued, self.study.segments):
            # A projection carries the trend that the period table lacks.
            answered = finding.code == "trend" and finding.segment in self.projected.segments
            yield replace(finding, level=Level.NOTE, effect=Effect()) if answered else finding

    @property
    def brief_findings(self) -> list[Finding]:
        """For a reader: what is the same in every segment is said once."""
        segments, findings = set(self.exposed.experience.by_segment()), self.findings
        texts = [(finding.level, str(finding.message)) for finding in findings]
        found_in: dict[tuple[Level, str], set[Segment | None]] = defaultdict(set)
        for text, finding in zip(texts, findings, strict=True):
            found_in[text].add(finding.segment)
        brief: dict[tuple[tuple[Level, str], Segment | None], Finding] = {}
        for text, finding in zip(texts, findings, strict=True):
            everywhere = len(segments) > 1 and found_in[text] == segments
            said = replace(finding, segment=None) if everywhere else finding
            if everywhere and (earlier := brief.get((text, None))):
                said = replace(said, effect=_together(earlier.effect, said.effect))
            brief[text, said.segment] = said
        return ranked(brief.values())


def _together(first: Effect, second: Effect) -> Effect:
    """Of two segments: each has its own level, but they are parts of one reserve."""
    level = max(abs(effect.level or 0.0) for effect in (first, second))
    reserve = sum(abs(effect.reserve or 0.0) for effect in (first, second))
    return Effect(level or None, reserve or None)
