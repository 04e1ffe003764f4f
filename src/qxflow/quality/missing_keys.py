"""The keys that a study lacks, by what its checks have found. `qxflow init` proposes them."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from qxflow.core.findings import Finding
from qxflow.reading.sources import Source, source_names


@dataclass(frozen=True)
class MissingKey:
    """A key for one source of a `kind`, given by its rank, or else for the section so named."""

    kind: str
    source: int | None
    name: str
    value: dt.date | str
    because: Finding

    @property
    def line(self) -> str:
        value = json.dumps(self.value) if isinstance(self.value, str) else self.value
        return f"{self.name} = {value}"

    @property
    def reason(self) -> str:
        return f"{self.because.fact} So `{self.line}` is proposed: remove it if that is wrong."


def keys_for(
    findings: Sequence[Finding], sources: Mapping[str, Sequence[Source]]
) -> Iterator[MissingKey]:
    """Those that settle a doubt about the sources as a whole."""
    doubts = {finding.code: finding for finding in findings if finding.exceeds()}
    if joint := doubts.get("joint_deaths"):
        yield MissingKey("deaths", None, "joint", "first_death", joint)
    if clash := doubts.get("identifiers_clash"):
        names = source_names("policies", sources["policies"])
        # Claims are paired with the policies in the order of the files, if they can be.
        if len(sources.get("claims", names)) == len(names):
            for kind in ("policies", "claims"):
                for rank in range(len(sources.get(kind, ()))):
                    yield MissingKey(kind, rank, "system", names[rank], clash)
