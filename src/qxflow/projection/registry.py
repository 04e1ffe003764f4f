"""The projections by name. Each is `method(observed, *, options) -> ProjectionFit`."""

from qxflow.projection.fit import ProjectionFit
from qxflow.projection.models.apc import apc
from qxflow.projection.models.cbd import cbd
from qxflow.projection.models.lee_carter import lee_carter
from qxflow.projection.models.m7 import m7
from qxflow.projection.models.renshaw_haberman import renshaw_haberman
from qxflow.registry import Registry

PROJECTIONS: Registry[ProjectionFit] = Registry(
    "projection",
    {
        "lee_carter": lee_carter,
        "cbd": cbd,
        "apc": apc,
        "m7": m7,
        "renshaw_haberman": renshaw_haberman,
    },
)
