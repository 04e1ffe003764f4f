"""Sentences for people, written in English and put into the reader's language when shown."""

import datetime as dt
import numbers
import string
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Literal

Language = Literal["en", "fr"]

_FRENCH_NUMBER = str.maketrans({",": "\u202f", ".": ",", "%": "\u202f%"})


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
        template = translations(language).get(self.template, self.template)
        return _Formatter(language).vformat(template, (), self.values)

    def __str__(self) -> str:
        return self.render()


class Clause(Message):
    """A message quoted inside another sentence, and so without its last full stop."""

    def render(self, language: Language = "en") -> str:
        return super().render(language).removesuffix(".")


# A plain string is shown as it is: a segment's label, the name of a method or a table.
Text = Message | str


def show(value: Any, language: Language, spec: str = "") -> str:
    """A message, number or date as a reader of that language writes it."""
    if isinstance(value, Message):
        return value.render(language)
    if isinstance(value, list | tuple):
        return ", ".join(show(item, language, spec) for item in value)
    if isinstance(value, dt.date):
        return f"{value:%d/%m/%Y}" if language == "fr" else f"{value:%Y-%m-%d}"
    if isinstance(value, numbers.Real):
        text = format(value, spec)
        return text.translate(_FRENCH_NUMBER) if language == "fr" else text
    return str(value)


@cache
def translations(language: Language) -> dict[str, str]:
    """Each English template's counterpart, from the files under `locale/`."""
    folder = files("qxflow") / "locale" / language
    if not folder.is_dir():
        return {}
    return {
        english: translated
        for file in folder.iterdir()
        if file.name.endswith(".toml")
        for english, translated in tomllib.loads(file.read_text("utf-8")).items()
    }


class _Formatter(string.Formatter):
    def __init__(self, language: Language) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        return show(value, self.language, format_spec)
