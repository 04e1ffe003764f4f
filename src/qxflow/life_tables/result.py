"""The result of the `expose` stage for published life tables."""

from dataclasses import dataclass

import polars as pl

from qxflow.core.segments import Segment, stack
from qxflow.exposure.result import Exposed


@dataclass(frozen=True, kw_only=True)
class Completed(Exposed):
    """`tables` are at their published ages: `age`, `year` if any, `width`, `lx`, `qx`, `filled`.

    `qx` runs over `width` years, and is blank at a table's last age.
    """

    tables: dict[Segment, pl.DataFrame]

    def release_frames(self) -> dict[str, pl.DataFrame]:
        return {"life_tables": stack(self.tables)}
