"""The fields that each kind of input can have, and what they hold."""

from typing import Literal

from qxflow.study.valuation import CONTRACT_TERMS

Kind = Literal["text", "date", "number", "code"]

FIELDS: dict[str, dict[str, Kind]] = {
    "policies": {
        "policy_id": "text",
        "life_id": "text",
        "birth_date": "date",
        "entry_date": "date",
        "exit_date": "date",
        "exit_reason": "code",
        "death_date": "date",
        "sex": "code",
        "last_name": "text",
        "first_name": "text",
        "snapshot_date": "date",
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
    "lives": {"entry_age": "number", "exit_age": "number", "died": "code"},
    "counts": dict.fromkeys(("age", "width", "year", "deaths", "rate", "exposure"), "number"),
    "life_tables": dict.fromkeys(("age", "year", "lx", "qx"), "number"),
    "contracts": {
        "policy_id": "text",
        "life_id": "text",
        "birth_date": "date",
        "entry_date": "date",
        "exit_date": "date",
        "sex": "code",
        **CONTRACT_TERMS,
    },
}
