"""Sentences for people, written in English and put into the reader's language when shown."""

import datetime as dt
import numbers
import string
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from qxflow.core.languages import Language, local_date, local_number, translations


@dataclass(init=False)
class Message:
    """A `str.format` template and its values, which may be messages or lists of them.

    The template is always a literal, since it is the key of its translations. Users' text
    goes in the values, where it is neither translated nor interpreted.
    """

    template: str
    values: dict[str, Any]

    def __init__(self, template: str, /, **values: Any) -> None:
        self.template = template
        self.values = values

    def render(self, language: Language = "en") -> str:
        return _Formatter(language).vformat(self._template_in(language), (), self.values)

    def __str__(self) -> str:
        return self.render()

    def _template_in(self, language: Language) -> str:
        return translations(language).gettext(self.template) if self.template else ""


class Plural(Message):
    """A message whose form follows a number, by the rule of the reader's language."""

    def __init__(self, singular: str, plural: str, number: float, /, **values: Any) -> None:
        super().__init__(plural, **values)
        self.singular = singular
        self.number = round(number)

    def _template_in(self, language: Language) -> str:
        return translations(language).ngettext(self.singular, self.template, self.number)


class Clause(Message):
    """A message quoted inside another sentence, and so without its last full stop."""

    def render(self, language: Language = "en") -> str:
        return super().render(language).removesuffix(".")


# A plain string is shown as it is: a segment's label, the name of a method or a table.
Text = Message | str


def in_a_row(sentences: Iterable[Message]) -> Message:
    """One or more sentences as a single message."""
    return reduce(lambda a, b: Message("{first} {second}", first=a, second=b), sentences)


def show(value: Any, language: Language, spec: str = "") -> str:
    """A message, number or date as a reader of that language writes it."""
    if isinstance(value, Message):
        return value.render(language)
    if isinstance(value, list | tuple):
        return ", ".join(show(item, language, spec) for item in value)
    if isinstance(value, dt.date):
        return local_date(value, language)
    if isinstance(value, numbers.Real):
        return local_number(format(value, spec), language)
    return str(value)


class _Formatter(string.Formatter):
    def __init__(self, language: Language) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        return show(value, self.language, format_spec)
