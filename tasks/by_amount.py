"""A study's tables made again on amounts, for when mortality by lives misvalues them."""

from typing import Any

from qxflow.core.errors import InputError
from qxflow.core.segments import Segment
from qxflow.core.table import Table
from qxflow.tasks.close import close
from qxflow.tasks.graduate import graduate
from qxflow.tasks.project import project


def tables_by_amount(**given: Any) -> dict[Segment, Table]:
    """What the study would be valued on with `weight = "amount"`; none if that cannot be fitted.

    `given` has what the stages from graduation to closure ask for.
    """
    known = {**given, "graduation": given["graduation"].model_copy(update={"weight": "amount"})}
    try:
        for stage in (graduate, project, close):
            known[stage.gives] = stage.compute(**{need: known[need] for need in stage.needs})
    except InputError:
        return {}
    return {segment: closure.basis for segment, closure in known["closed"].segments.items()}
