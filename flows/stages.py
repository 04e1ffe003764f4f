"""The stages, in the order in which they run."""

from qxflow.core.stage_result import StageResult
from qxflow.tasks.analyse import analyse
from qxflow.tasks.check import check
from qxflow.tasks.close import close
from qxflow.tasks.consolidate import consolidate
from qxflow.tasks.decrement import decrement
from qxflow.tasks.develop import develop
from qxflow.tasks.estimate import estimate
from qxflow.tasks.expose import expose
from qxflow.tasks.graduate import graduate
from qxflow.tasks.ingest import ingest
from qxflow.tasks.project import project
from qxflow.tasks.select import select
from qxflow.tasks.stage import Stage
from qxflow.tasks.value import value

QUALITY_STAGES: tuple[Stage[StageResult], ...] = (ingest, check, consolidate)
_TABLE_STAGES = (
    expose,
    develop,
    estimate,
    decrement,
    select,
    graduate,
    project,
    close,
    analyse,
    value,
)
STAGES: dict[str, Stage[StageResult]] = {
    stage.gives: stage for stage in (*QUALITY_STAGES, *_TABLE_STAGES)
}
