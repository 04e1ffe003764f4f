"""Everything that a run has computed, as the reports and the release take it."""

from dataclasses import dataclass, fields

from qxflow.closure.result import Closed
from qxflow.crude.result import Estimated
from qxflow.exposure.result import Exposed
from qxflow.findings import Finding
from qxflow.graduation.result import Graduated
from qxflow.late_claims.result import Developed
from qxflow.projection.result import Projected
from qxflow.quality.result import Checked, Consolidated
from qxflow.reading.result import Ingested
from qxflow.stage_result import StageResult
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
        """The gravest first, and otherwise in the order of the stages."""
        found = [finding for stage in self.stages for finding in stage.findings]
        return sorted(found, key=lambda finding: finding.level)


@dataclass(frozen=True, kw_only=True)
class Results(QualityResults):
    exposed: Exposed
    developed: Developed
    estimated: Estimated
    graduated: Graduated
    projected: Projected
    closed: Closed
    valued: Valued
