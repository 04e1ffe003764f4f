"""The checks that a study can name. The catalogue says what each counts, and what to do."""

from qxflow.core.catalogue import catalogue

# A study's own suite has no label there, since each of its expectations brings one.
CHECKS = tuple(
    code for code, entry in catalogue().items() if entry.topic == "checks" and entry.label.template
)
# These stop the run. Each has a key `max_<gate>` in [quality].
GATES = ("quarantined_rows", "lost_deaths", "vanished_contracts")
# Possible but suspicious: the rows stay in, unless the study excludes them.
EXCLUDABLE = (
    "placeholder_birth_date",
    "born_on_1_january",
    "placeholder_entry_date",
    "distant_exit",
    "implausible_age",
)
