"""Coale and Kisker: from 80, the hazard's growth falls linearly, to reach a set level at 110."""

import numpy as np
from pydantic import PositiveFloat

from qxflow.closure.lines import Lines, Tail, ended
from qxflow.core.conventions import hazard_to_qx, qx_to_hazard
from qxflow.core.errors import InputError
from qxflow.core.findings import Finding, Level
from qxflow.core.messages import Message

_HAZARD_AT_110 = {"M": 1.0, "F": 0.8}


def coale_kisker(
    lines: Lines, *, mu110: PositiveFloat | None = None, one_slope: bool = False
) -> Tail:
    """With `one_slope`, all the years of a surface take the slope of the last one."""
    top = min(lines.last_age, 80)
    if top < 79 or lines.first_age > top - 15:
        raise InputError(
            Message(
                "coale_kisker needs fitted rates from 65 to 80, or from 64 to 79, and has "
                "{first}-{last}.",
                first=lines.first_age,
                last=lines.last_age,
            ),
            Message("Fit those ages, or choose another closure."),
        )
    findings = []
    if mu110 is None and lines.sex not in _HAZARD_AT_110:
        unknown = Message("The sex is unknown, so the closure takes the men's hazard of 1 at 110.")
        level = Level.NOTE if lines.sex is None else Level.WARNING
        findings.append(Finding("closure_sex_unknown", unknown, level))
    target = mu110 or _HAZARD_AT_110.get(lines.sex or "M", 1.0)

    log_young, log_79, log_top = (np.log(qx_to_hazard(lines.at(x))) for x in (top - 15, 79, top))
    k80 = (log_top - log_young) / 15
    s = -(log_79 - np.log(target) + 31 * k80) / 465
    if one_slope:
        s = np.broadcast_to(s[..., -1:], s.shape)
    if (s > 0).any():
        faster = Message(
            "The Coale-Kisker slope is positive ({slope:.4f}): the hazard grows ever faster with "
            "age, where the method assumes that it slows down.",
            slope=float(np.nanmax(s)),
        )
        findings.append(Finding("closure_slope_positive", faster))
    # The rule gives ages 80 to 110; those who survive the last of them die at 111.
    growth = k80[..., np.newaxis] + s[..., np.newaxis] * np.arange(32)
    with np.errstate(over="ignore"):
        hazard = np.exp(log_79[..., np.newaxis] + growth.cumsum(axis=-1))
    return Tail(
        join=79,
        qx=ended(hazard_to_qx(hazard)),
        formula="mu(x) = mu(x-1) exp(k80 + s (x - 80))",
        parameters={"k80": k80, "s": s, "mu110": hazard[..., 30].round(12)},
        findings=tuple(findings),
    )
