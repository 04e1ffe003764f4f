"""`qxflow explain`: what a finding means."""

from textwrap import fill
from typing import Annotated

import typer

from qxflow.core.catalogue import TOPICS, catalogue
from qxflow.core.errors import InputError, suggestion

_WIDTH = 100


def explain(
    code: Annotated[
        str | None, typer.Argument(help="A code of findings.csv. Without one, all are listed.")
    ] = None,
) -> None:
    """Say what a finding means, and what to do about it."""
    entries = catalogue()
    if code is None:
        for topic, title in TOPICS.items():
            codes = ", ".join(code for code, entry in entries.items() if entry.topic == topic)
            print(title, fill(codes, _WIDTH, initial_indent="  ", subsequent_indent="  "), sep="\n")
        return
    code = code.strip().lower()
    if code not in entries:
        nearest = suggestion(code, entries)
        remedy = nearest if nearest.startswith("Did you") else "`qxflow explain` lists them."
        raise InputError(f"No finding has the code '{code}'.", remedy)
    entry = entries[code]
    heading = f"{code} ({entry.gravity})"
    print(
        heading, fill(entry.text, _WIDTH), fill(f"What to do: {entry.remedy}", _WIDTH), sep="\n\n"
    )
