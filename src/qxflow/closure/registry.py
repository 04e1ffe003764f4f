"""The closures of old ages, by name."""

from qxflow.closure.coale_kisker import coale_kisker
from qxflow.closure.denuit_goderniaux import denuit_goderniaux
from qxflow.closure.laws import closure_by
from qxflow.closure.lines import Lines, Tail
from qxflow.closure.recurrences import jaumain, mechanical
from qxflow.closure.relational import along_reference
from qxflow.core.registry import Registry
from qxflow.graduation.laws.logistic import KANNISTO, PERKS, THATCHER
from qxflow.graduation.laws.makeham import MAKEHAM

DEFAULT_CLOSURE = "denuit_goderniaux"


def none(lines: Lines) -> Tail:
    """The table stops with the data."""
    return Tail(join=lines.last_age, qx=lines.qx[..., :0], formula="")


CLOSURES: Registry[Tail] = Registry(
    "closure",
    {
        "denuit_goderniaux": denuit_goderniaux,
        "coale_kisker": coale_kisker,
        "kannisto": closure_by(KANNISTO),
        "thatcher": closure_by(THATCHER),
        "perks": closure_by(PERKS),
        "makeham": closure_by(MAKEHAM),
        "mechanical": mechanical,
        "jaumain": jaumain,
        "reference": along_reference,
        "none": none,
    },
)
