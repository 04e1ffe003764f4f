"""Bring the French catalogue and the manual's list of findings up to date with the code.

    uv run python scripts/update_texts.py

A new sentence enters the catalogue without a translation, and is printed. One that the code no
longer has is removed.
"""

import io
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from qxflow.core.catalogue import TOPICS, catalogue

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("src/qxflow", "sql", "expectations", "tasks", "flows", "cli")
FRENCH = ROOT / "src/qxflow/locale/fr/LC_MESSAGES/qxflow.po"
FINDINGS = ROOT / "docs/findings.md"
KEYWORDS = {"Message": (1,), "Clause": (1,), "Plural": (1, 2)}
FINDINGS_OPENING = """\
# Findings

A finding is something that a run wants you to know. It has a stable code, which `findings.csv`
gives beside the message. An **alert** means that the result may not be fit for use, a **warning**
deserves a look, and a **note** appears in the report but not in the terminal. The level shown here
is the usual one: a few findings are lighter when their effect is small. One marked as a stop
ends the run when [its effect may be large](quality.md#when-a-fact-is-missing).

`qxflow explain CODE` prints one entry. In the library, alerts and warnings are raised as
`qxflow.QxflowWarning`, whose `code` is the finding's.

<!-- Written by scripts/update_texts.py, from src/qxflow/core/catalogue. -->
"""


def sentences() -> Iterator[str | tuple[str, ...]]:
    """Every template that a report can show; a plural one as its two English forms."""
    for package in PACKAGES:
        for file in sorted((ROOT / package).rglob("*.py")):
            yield from (found[1] for found in extract_from_file("python", file, KEYWORDS))
    for entry in catalogue().values():
        shown = [entry.label, entry.remedy] if entry.calls_for_action else [entry.label]
        yield from (message.template for message in shown if message.template)


def french() -> Catalog:
    with FRENCH.open("rb") as file:
        kept = read_po(file)
    current = Catalog()
    for sentence in sentences():
        current.add(sentence)
    kept.update(current, no_fuzzy_matching=True, update_creation_date=False)
    for message in filter(lambda message: message.id, kept):
        # Babel takes "95% intervals" for a printf format.
        message.flags.discard("python-format")
    return kept


def as_po(messages: Catalog) -> bytes:
    written = io.BytesIO()
    write_po(written, messages, width=100, no_location=True, sort_output=True, ignore_obsolete=True)
    return written.getvalue().rstrip() + b"\n"


def findings_page() -> str:
    lines = [FINDINGS_OPENING]
    for topic, title in TOPICS.items():
        lines += [f"## {title}\n", "| Code | Level | Meaning | What to do |", "|---|---|---|---|"]
        lines += [
            f"| `{code}` | {entry.gravity} | {entry.text} | {entry.remedy} |"
            for code, entry in catalogue().items()
            if entry.topic == topic
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    updated = french()
    FRENCH.write_bytes(as_po(updated))
    FINDINGS.write_bytes(findings_page().encode())
    for message in updated:
        if not all(message.string if message.pluralizable else [message.string]):
            print(f"To translate: {message.id}")
