"""The `methods` and `selected` of a step that fits several methods side by side."""

from collections.abc import Sequence

from qxflow.core.errors import InputError, suggestion
from qxflow.core.settings import BySegment, MethodChoice


def listed_methods(methods: BySegment[tuple[MethodChoice, ...]] | None) -> list[MethodChoice]:
    """Every method listed, for any segment. An empty list is refused."""
    lists = list(methods.values()) if methods else []
    if not all(lists):
        raise InputError("`methods` is empty.", "List one or more, or leave the key out.")
    return [choice for listed in lists for choice in listed]


def check_selected(selected: BySegment[str] | None, methods: Sequence[MethodChoice]) -> None:
    names = dict.fromkeys(name for choice in methods for name in (choice.name, choice.method))
    for name in selected.values() if selected else ():
        # A label may go on to name the reference, as in "cox (TH 00-02)".
        if name not in names and name.partition(" (")[0] not in names:
            raise InputError(
                f"`selected` names '{name}', which is not under `methods`.", suggestion(name, names)
            )


def label_among(
    methods: Sequence[MethodChoice], choice: MethodChoice, reference: str | None = None
) -> str:
    """A fit's label, which gives its options if another of the methods has the same name.

    `reference` tells apart the fits of a method that takes several references in turn.
    """
    repeated = sum(other.name == choice.name for other in methods) > 1
    shown = choice.options if repeated else {}
    details = [f"{key} = {getattr(value, 'name', value)}" for key, value in shown.items()]
    details += [] if reference is None else [reference]
    return f"{choice.name} ({', '.join(details)})" if details else choice.name
