"""Carry each segment's mortality on into the future."""

import datetime as dt

from qxflow.core.errors import InputError
from qxflow.core.workspace import Workspace
from qxflow.graduation.result import Graduated
from qxflow.graduation.selecting import Selected
from qxflow.graduation.settings import Graduation
from qxflow.projection.horizon import Horizon
from qxflow.projection.project_segments import Projector
from qxflow.projection.result import Projected
from qxflow.projection.settings import Projection
from qxflow.quality.result import Consolidated
from qxflow.references.settings import References
from qxflow.tasks.stage import stage


@stage(gives="projected")
def project(
    consolidated: Consolidated,
    selected: Selected,
    graduated: Graduated,
    graduation: Graduation,
    projection: Projection | None,
    last_age: int,
    reference: References | None,
    valuation_date: dt.date,
    seed: int,
    workspace: Workspace,
) -> Projected:
    if projection is None:
        return Projected()
    experience = selected.experience
    if not experience.has_years:
        raise InputError(
            "[projection] needs calendar years, and the data have none.",
            "Give the input a `year` column, or remove [projection].",
        )
    horizon = Horizon.of(
        experience, consolidated.contracts, projection.until, valuation_date.year, last_age
    )
    if graduation.weight == "amount":
        experience = experience.by_amount()
    return Projector(projection, reference, horizon, seed, workspace).project(experience, graduated)
