"""Plant defects in clean extracts, and keep a record of each."""

import datetime as dt

import numpy as np
import polars as pl

from qxflow.core.errors import InputError
from qxflow.simulation.defects import DEFECTS
from qxflow.simulation.extracts import Extracts
from qxflow.simulation.settings import Settings

_RECORD = {"defect": pl.String, "policy_id": pl.String, "outcome": pl.String}
# Room in the window for a false death after an exit.
_AFTER_EXIT = dt.timedelta(120)


def plant(
    clean: Extracts, settings: Settings, rng: np.random.Generator
) -> tuple[Extracts, Extracts, pl.DataFrame]:
    """The faulty extracts, their clean twin, and the `defect`, `policy_id` and `outcome` of each.

    A defect strikes its share of the lives that can have it, and at least one. No life has two.
    """
    record = [pl.DataFrame(schema=_RECORD)]
    if not settings.defects:
        return clean, clean, record[0]
    pools = _candidates(clean.policies, settings, rng)
    taken = dict.fromkeys(pools, 0)
    faulty, twins = [], []
    for name, share in sorted(settings.defects.items()):
        defect = DEFECTS[name]
        pool = pools[defect.lives]
        count = int(np.ceil(share * pool.height))
        victims = pool.slice(taken[defect.lives], count)
        if victims.height < count:
            raise InputError(
                f"No life is left for the defect '{name}'.", "Lower the shares, or draw more lives."
            )
        taken[defect.lives] += count
        rows = Extracts(victims, clean.claims.join(victims, on="policy_id", how="semi"))
        faulty.append(defect.change(rows))
        twins.append(defect.twin(rows))
        struck = victims.with_columns(defect=pl.lit(name), outcome=pl.lit(defect.outcome))
        record.append(struck.select(*_RECORD))
    planted = pl.concat(record)
    rest = Extracts(*(frame.join(planted, on="policy_id", how="anti") for frame in clean))
    return _merged([rest, *faulty]), _merged([rest, *twins]), planted


def _candidates(
    policies: pl.DataFrame, settings: Settings, rng: np.random.Generator
) -> dict[str, pl.DataFrame]:
    """The lives with one contract and cover in the window, shuffled."""
    lives = policies.filter(pl.col("life_id").is_unique()).with_columns(
        covered_on=(pl.col("entry_date") + dt.timedelta(1)).clip(settings.start)
    )
    lives = lives[rng.permutation(lives.height)]
    leave, reason = pl.col("exit_date"), pl.col("exit_reason")
    return {
        "open": lives.filter(leave.is_null(), pl.col("covered_on") <= settings.end),
        "leavers": lives.filter(
            reason == "other", leave.is_between(settings.start, settings.end - _AFTER_EXIT)
        ),
        "deaths": lives.filter(reason == "death", leave.is_between(settings.start, settings.end)),
    }


def _merged(parts: list[Extracts]) -> Extracts:
    policies, claims = (
        pl.concat(frames, how="diagonal_relaxed").drop("covered_on", strict=False)
        for frames in zip(*parts, strict=True)
    )
    return Extracts(
        policies.sort("policy_id", nulls_last=True, maintain_order=True),
        claims.sort("claim_id", maintain_order=True),
    )
