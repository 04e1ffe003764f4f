"""Identifiers grouped into lives, by the keys that they share and the actuary's decisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import numpy.typing as npt
import polars as pl

from qxflow.core.errors import InputError


@dataclass(frozen=True)
class Decision:
    line: int
    same: bool
    first: int
    second: int
    unclear: bool = False


def heads_of(
    size: int, groups: pl.DataFrame, decisions: Sequence[Decision]
) -> npt.NDArray[np.int64]:
    """For each of `size` numbered identifiers, the lowest number among those of the same life.

    `groups` has the columns `link_group` and `node`: the identifiers that share each key.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if unclear := [decision.line for decision in decisions if decision.unclear]:
        raise InputError(
            f"Row {unclear[0]} of the linkage decisions has an identifier of several lives.",
            "Give one that is a life's own, and write life_id or policy_id under `first_field` "
            "and `second_field`.",
        )
    same = np.array([(d.first, d.second) for d in decisions if d.same], dtype=int).reshape(-1, 2)
    stars = groups.select(pl.min("node").over("link_group").alias("head"), "node").to_numpy()
    edges = np.concatenate([stars, same])
    graph = coo_array((np.ones(len(edges), dtype=bool), tuple(edges.T)), shape=(size, size))
    labels = connected_components(graph, directed=False)[1]
    heads = np.unique(labels, return_index=True)[1][labels]
    disputed = [
        heads[d.first] for d in decisions if not d.same and heads[d.first] == heads[d.second]
    ]
    if disputed:
        nodes = np.flatnonzero(np.isin(heads, disputed))
        inside = groups.filter(pl.col("node").is_in(nodes.tolist()))
        heads[nodes] = _split(nodes.tolist(), inside, decisions)
    return heads


def _split(nodes: list[int], groups: pl.DataFrame, decisions: Sequence[Decision]) -> list[int]:
    """Link again, pair by pair and decisions first, never joining two people declared different."""
    lives = {node: {node} for node in nodes}
    apart: dict[int, set[int]] = {node: set() for node in nodes}
    decisions = [d for d in decisions if d.first in lives and d.second in lives]
    for decision in decisions:
        if not decision.same:
            apart[decision.first].add(decision.second)
            apart[decision.second].add(decision.first)

    def join(first: int, second: int) -> bool:
        merged = lives[first] | lives[second]
        if any(apart[node] & merged for node in merged):
            return False
        lives.update(dict.fromkeys(merged, merged))
        return True

    for decision in decisions:
        if decision.first == decision.second and not decision.same:
            raise InputError(
                f"Row {decision.line} of the linkage decisions parts policies of one `life_id`.",
                "Correct the identifier in the extract.",
            )
    for decision in decisions:
        if decision.same and not join(decision.first, decision.second):
            raise InputError(
                f"Row {decision.line} of the linkage decisions contradicts another.",
                "Keep one of the two decisions.",
            )
    members = groups.group_by("link_group").agg(pl.col("node").sort())["node"].to_list()
    for pair in sorted({pair for group in members for pair in combinations(group, 2)}):
        join(*pair)
    return [min(lives[node]) for node in nodes]
