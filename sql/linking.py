"""Contracts joined into lives on names and birth dates, with near matches listed for review."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from qxflow.core.errors import InputError
from qxflow.quality.decisions import read_decisions
from qxflow.quality.linkage import Decision, heads_of
from qxflow.quality.result import Measure
from qxflow.quality.settings import Linkage
from qxflow.reading.fields import FIELDS
from qxflow.sql.conditions import column
from qxflow.sql.inputs import Inputs
from qxflow.sql.session import Session


@dataclass(frozen=True)
class Linked:
    joined: int
    near_matches: Path
    measures: list[Measure]


@dataclass(frozen=True)
class _KeyPart:
    name: str
    alias: str
    column: str
    is_date: bool

    @property
    def pieces(self) -> list[str]:
        """One slip leaves at least one of these unchanged, in all but the shortest names."""
        return [f"{end}({self.alias}, {4 if self.is_date else 2})" for end in ("left", "right")]


def link(db: Session, inputs: Inputs, linkage: Linkage, folder: Path) -> Linked:
    """Make the table `links`, from `own_key` to the `joined_key` of its life."""
    parts = _key_parts(inputs, linkage)
    db = db.given(parts=parts, max_group=linkage.max_group)
    decisions = read_decisions(linkage.decisions)
    db.show_frame("decisions", decisions)
    db.run("link/keys", placeholders=linkage.placeholders)
    keyless = db.run("link/keyless").fetchall()
    db.run("link/decided")
    decided = [Decision(*row) for row in db.run("link/decisions").fetchall()]
    size = db.count("nodes")
    heads = heads_of(size, db.frame("link/groups"), decided)
    db.show_frame("heads", pl.DataFrame({"head": heads}).with_row_index("node"))
    joined, oversized, keys, known = db.row("link/links")
    db.run("link/policy_lives")
    path = folder / "near_matches.csv"
    measures = [
        *(Measure("keyless_rows", n, of, inputs.name("policies", s)) for s, n, of in keyless),
        Measure("oversized_link_groups", oversized, keys),
        Measure("uncompared_groups", _find_near_matches(db, parts), keys),
        Measure("near_matches", db.row("link/near_matches", path=path)[0], keys),
    ]
    if linkage.decisions:
        measures.append(Measure("unknown_decisions", decisions.height - known, decisions.height))
    db.connection.execute("DROP TABLE link_keys")
    return Linked(joined, path, measures)


def _key_parts(inputs: Inputs, linkage: Linkage) -> list[_KeyPart]:
    parts = []
    for position, name in enumerate(dict.fromkeys(linkage.on)):
        if not inputs.has("policies", name):
            raise InputError(
                f"[linkage] needs '{name}', which no policy file has.",
                "Map it under `columns`, or change `on`.",
            )
        is_date = FIELDS["policies"].get(name) == "date"
        parts.append(_KeyPart(name, f"key_{position}", column("policies", name), is_date))
    return parts


def _find_near_matches(db: Session, parts: list[_KeyPart]) -> int:
    """Fill the table `near`, and give the number of blocks that were too large to search."""
    named = {part.name: part for part in parts}
    other = {"last_name": "first_name", "first_name": "last_name"}
    both_names = other.keys() <= named.keys()
    db.run("link/near", swapped=both_names and [named[other.get(name, name)] for name in named])
    # A key of one part is a number, of which a near miss is somebody else's.
    searched = [(part, piece) for part in parts if len(parts) > 1 for piece in part.pieces]
    return sum(db.row("link/near_block", part=part, piece=piece)[0] for part, piece in searched)
