"""Flag each row, and bring the rows of each life together."""

from qxflow.core.disclosure import Disclosure
from qxflow.core.observation import Observation
from qxflow.core.workspace import Workspace
from qxflow.quality.result import Checked
from qxflow.quality.settings import Linkage, Quality
from qxflow.reading.result import Ingested
from qxflow.reading.sources import Source
from qxflow.reading.wanted import NOTHING_MORE, Wanted
from qxflow.sql.checking import check_rows
from qxflow.sql.inputs import Inputs
from qxflow.tasks.stage import stage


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
    joint_deaths: str | None,
    disclosure: Disclosure,
    workspace: Workspace,
    wanted: Wanted = NOTHING_MORE,
) -> Checked:
    inputs = Inputs(ingested, sources, segments, death_columns, contract_columns, wanted)
    return check_rows(inputs, observation, linkage, quality, joint_deaths, disclosure, workspace)
