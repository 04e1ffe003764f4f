"""A last age that stands for all the older ones, as "85+" does."""

import numpy as np

from qxflow.experience import Experience
from qxflow.findings import Finding
from qxflow.messages import Message

_YOUNGEST = 60
_FEWEST_DEATHS = 25
# Over the age before. A last age of its own has fewer lives than that one, and no more deaths.
_EXPOSURE_JUMP, _DEATHS_JUMP = 1.3, 1.7


def without_open_group(experience: Experience) -> tuple[Experience, tuple[Finding, ...]]:
    """One segment's cells, less a last age whose rate is that of far older lives.

    It is known by its size, as the "+" is often lost on the way. A group as old as "110+" is
    hardly more than its first age, and stays.
    """
    frame = experience.frame
    ages = frame["age"].to_numpy()
    last = int(ages.max(initial=0))
    if last < _YOUNGEST:
        return experience, ()
    cells = ages == ages.max(initial=0, where=ages < last), ages == last
    widths = frame["width"].to_numpy() if "width" in frame.columns else 1
    (deaths_before, deaths), (exposure_before, exposure) = (
        np.dot(cells, frame[name].to_numpy() / widths) for name in ("deaths", "exposure")
    )
    if not (
        deaths >= max(_FEWEST_DEATHS, _DEATHS_JUMP * deaths_before)
        and exposure > _EXPOSURE_JUMP * exposure_before > 0
    ):
        return experience, ()
    message = Message(
        "Age {age} has {times:.1f} times the exposure of the age before, so it is taken for the "
        "open group {age}+, whose rate is that of older lives. It is left out of the fits and of "
        "actual over expected, and the closure supplies its ages.",
        age=last,
        times=exposure / exposure_before,
    )
    return experience.select(ages=(0, last - 1)), (Finding("open_group_left_out", message),)
