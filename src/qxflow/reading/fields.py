"""The fields that each kind of input can have, and what they hold."""

from collections.abc import Collection
from typing import Literal

Kind = Literal["text", "date", "number", "code"]

# The columns of a policy or contract file that a valuation reads.
CONTRACT_TERMS: dict[str, Kind] = {
    "amount": "number",
    "premium": "number",
    "issue_date": "date",
    "maturity_date": "date",
    "first_payment_date": "date",
    "product": "text",
    "term": "number",
    "deferred": "number",
    "start_age": "number",
    "frequency": "text",
    "due": "text",
    "timing": "text",
    "guaranteed": "number",
    "indexation": "number",
    "reversion": "number",
    "spouse_birth_date": "date",
    "spouse_sex": "text",
    "loan_rate": "number",
    "premium_term": "number",
    "premium_frequency": "text",
    "points": "number",
    "surrender_value": "number",
}

# Who is covered, and from when until when.
_COVER: dict[str, Kind] = {
    "policy_id": "text",
    "life_id": "text",
    "birth_date": "date",
    "entry_date": "date",
    "exit_date": "date",
    "exit_reason": "code",
    "death_date": "date",
    "sex": "code",
}
FIELDS: dict[str, dict[str, Kind]] = {
    "policies": {
        **_COVER,
        "last_name": "text",
        "first_name": "text",
        "snapshot_date": "date",
        "observed_from": "date",
        **CONTRACT_TERMS,
    },
    "claims": {
        "policy_id": "text",
        "life_id": "text",
        "claim_id": "text",
        "death_date": "date",
        "report_date": "date",
        "status": "code",
        "amount": "number",
    },
    "lives": {"entry_age": "number", "exit_age": "number", "died": "code", "sex": "code"},
    "counts": {
        "age": "number",
        "width": "number",
        "year": "number",
        "deaths": "number",
        "rate": "number",
        "exposure": "number",
        "sex": "code",
    },
    "life_tables": {
        "age": "number",
        "year": "number",
        "lx": "number",
        "qx": "number",
        "sex": "code",
    },
    "contracts": {**_COVER, **CONTRACT_TERMS},
}

# These are read as numbers, and also as they are written: a segment, a filter or a `by` takes them
# for a column like any other, which may well hold bands.
OF_ISSUE: dict[str, tuple[str, ...]] = {
    "policies": ("issue_age",),
    "contracts": ("issue_age",),
    "counts": ("issue_age", "duration"),
}

IDENTIFIERS = ("policy_id", "life_id")

# A file has at least one field of each group.
REQUIRED: dict[str, tuple[tuple[str, ...], ...]] = {
    "policies": (("birth_date",), ("entry_date",)),
    "claims": (IDENTIFIERS, ("death_date",)),
    "lives": (("entry_age",), ("exit_age",), ("died",)),
    "counts": (("age",), ("deaths", "rate"), ("exposure",)),
    "life_tables": (("age",), ("lx", "qx")),
    "contracts": (("birth_date",),),
}

# What may replace a required field: any of these sets of others.
STAND_INS: dict[str, dict[str, tuple[set[str], ...]]] = {
    "policies": {"birth_date": ({"issue_age"},), "entry_date": ({"issue_date"},)},
    "contracts": {"birth_date": ({"issue_age", "issue_date"}, {"issue_age", "entry_date"})},
    "counts": {"age": ({"issue_age", "duration"},)},
}

# Kinds whose rows are cells of a table, and not people.
AGGREGATED = ("counts", "life_tables")


def lacking(kind: str, given: Collection[str]) -> list[tuple[str, ...]]:
    """The required groups of which a file has no field, nor what replaces one."""
    replaced = {
        field
        for field, choices in STAND_INS.get(kind, {}).items()
        if any(others.issubset(given) for others in choices)
    }
    return [group for group in REQUIRED[kind] if {*given, *replaced}.isdisjoint(group)]
