"""What to value, and at what interest."""

import datetime as dt
from typing import Literal

from qxflow.study.section import OneOrMore, Section

# The columns of a policy or contract file that a valuation reads.
CONTRACT_TERMS: dict[str, Literal["text", "date", "number"]] = {
    "amount": "number",
    "premium": "number",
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
}


class Valuation(Section):
    product: str = "annuity"
    interest: float
    date: dt.date | None = None
    by: OneOrMore[str] = ()
