"""Flag each row, and bring the rows of each life together."""

from qxflow.quality.result import Checked
from qxflow.reading.result import Ingested
from qxflow.sql.checking import check_rows
from qxflow.sql.inputs import Inputs
from qxflow.study.observation import Observation
from qxflow.study.rules import Linkage, Quality
from qxflow.study.sources import Source
from qxflow.tasks.stage import stage
from qxflow.workspace import Workspace


@stage(gives="checked")
def check(
    ingested: Ingested,
    sources: dict[str, tuple[Source, ...]],
    segments: tuple[str, ...],
    death_columns: tuple[str, ...],
    contract_columns: tuple[str, ...],
    observation: Observation | None,
    linkage: Linkage | None,
    quality: Quality,
    workspace: Workspace,
) -> Checked:
    inputs = Inputs(ingested, sources, segments, death_columns, contract_columns)
    return check_rows(inputs, observation, linkage, quality, workspace)
