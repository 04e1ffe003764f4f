"""The lives that joint policies tie together, and that one partition must therefore hold."""

import polars as pl

from qxflow.quality.linkage import heads_of
from qxflow.sql.inputs import Inputs
from qxflow.sql.session import Session


def find_households(db: Session, inputs: Inputs, *, linked: bool) -> bool:
    """Make the tables `couples` and `households`, and say whether there is any."""
    listing = [
        kind
        for kind in ("policies", "contracts")
        if inputs.has(kind, "policy_id") and inputs.has(kind, "life_id")
    ]
    if not listing:
        return False
    db.run("check/couples", listing=listing, linked=linked)
    if not db.count("couples"):
        return False
    couples = db.connection.table("couples").pl()
    members = couples.select(
        "member",
        link_group=pl.col("policy_id").rank("dense") - 1,
        node=pl.col("member").rank("dense").cast(pl.Int64) - 1,
    )
    lives = members.select(pl.col("member").unique().sort())
    heads = pl.Series("household", heads_of(lives.height, members, ()), pl.UInt64)
    db.show_frame("households", lives.with_columns(heads))
    return True
