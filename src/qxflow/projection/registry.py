"""The projections by name. Each is `method(observed, *, options) -> ProjectionFit`."""

from qxflow.core.registry import Registry
from qxflow.projection.fit import ProjectionFit
from qxflow.projection.models.apc import apc
from qxflow.projection.models.bongaarts import bongaarts
from qxflow.projection.models.brass import brass
from qxflow.projection.models.cbd import cbd
from qxflow.projection.models.cox import cox
from qxflow.projection.models.lee_carter import lee_carter
from qxflow.projection.models.lee_carter_parametric import lee_carter_parametric
from qxflow.projection.models.m7 import m7
from qxflow.projection.models.mixture import mixture
from qxflow.projection.models.renshaw_haberman import renshaw_haberman
from qxflow.projection.models.whittaker_henderson_2d import whittaker_henderson_2d

PROJECTIONS: Registry[ProjectionFit] = Registry(
    "projection",
    {
        "lee_carter": lee_carter,
        "lee_carter_parametric": lee_carter_parametric,
        "bongaarts": bongaarts,
        "cbd": cbd,
        "apc": apc,
        "m7": m7,
        "renshaw_haberman": renshaw_haberman,
        "whittaker_henderson_2d": whittaker_henderson_2d,
        "cox": cox,
        "brass": brass,
        "mixture": mixture,
    },
)
