"""The result of fitting a model to an experience, whether or not the fit converged."""

import math
from dataclasses import dataclass, field

from qxflow.core.errors import InputError
from qxflow.core.findings import Finding
from qxflow.core.messages import Message
from qxflow.core.table import Table


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A model fitted to one segment's experience.

    A fit that failed is a result too: `converged` is false, `reason` says why, and it has no
    table. `deviance` is the Poisson one however the model was fitted, and `edf` its effective
    number of parameters.
    """

    method: str
    converged: bool
    deviance: float = math.nan
    edf: float = math.nan
    parameters: dict[str, object] = field(default_factory=dict, repr=False)
    formula: str = field(default="", repr=False)
    reason: Message | None = None
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    fitted: Table | None = field(default=None, repr=False)

    @property
    def aic(self) -> float:
        return self.deviance + 2 * self.edf

    def table(self, until: int | None = None) -> Table:
        """The fitted ages, not yet closed. A projection carries on to the year `until`."""
        if not self.converged or self.fitted is None:
            raise InputError(
                f"{self.method} gave no table: {self.reason}", "Try another method or other ages."
            )
        if until is not None:
            raise InputError(
                f"{self.method} has no trend to carry on to {until}.",
                "Leave `until` out, or fit a projection such as lee_carter.",
            )
        return self.fitted
