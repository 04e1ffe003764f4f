"""The columns that cannot split the results: personal ones, and those that a release uses."""

from collections.abc import Sequence

from qxflow.core.errors import InputError
from qxflow.core.segments import name_taken

_PERSONAL = (
    *("policy_id", "life_id", "claim_id", "last_name", "first_name"),
    *("birth_date", "spouse_birth_date"),
)
# Columns of the release, or of the frames that lead to it.
_RESERVED = (
    *("age", "year", "width", "days", "exposure", "deaths", "qx", "lower", "upper", "lx", "ex"),
    *("in_open_group", "width_if_closed", "initial_exposure", "share_known", "late_deaths"),
    *("method", "estimator", "month", "delay", "pattern", "band", "share", "weight", "amount"),
    *("life", "born", "start", "end", "died", "file", "row_number", "quarantined"),
    *("basis", "policies", "reserve", "not_valued", "table", "cause", "column", "value", "gap"),
    *("experience", "reference", "level", "improvement", "spread", "shock", "increase", "years"),
    *("benefits", "in_force", "premiums", "interest", "single"),
    *("uncertainty", "draws", "failed", "mean", "sd", "median", "closure", "change", "measure"),
    "all",
)
RESERVED_BY_DURATION = (
    *("decrement", "duration", "exits", "rate", "dependent_rate", "fitted_rate", "factor"),
    *("issue_age", "issue_date", "contract", "exit", "counts_contract", "observed_to"),
    *("fitted_lower", "fitted_upper", "spike", "rate_amount", "exits_amount"),
    *("time", "enter", "leave", "birth_imputed"),
)


def refuse_personal(columns: Sequence[str]) -> None:
    for column in columns:
        if column.casefold() in _PERSONAL:
            raise InputError(
                f"Results by '{column}' would publish personal data.", "Use another column."
            )


def refuse_reserved(segments: Sequence[str], *, by_duration: bool = False) -> None:
    for column in segments:
        if column in _RESERVED or segments.count(column) > 1:
            raise name_taken(column)
        if by_duration and column in RESERVED_BY_DURATION:
            raise InputError(
                f"In a study by duration, a segment cannot be called '{column}': the results have "
                "a column of that name.",
                f'Give it another name, as in columns = {{ {column}_group = "{column}" }}.',
            )
