"""The reader's language: its translations, numbers and dates, from Babel.

English is the source language, and needs no Babel, which keeps the commands quick to start.
"""

import datetime as dt
import gettext
import io
from functools import cache
from importlib.resources import files
from typing import Literal

Language = Literal["en", "fr"]


@cache
def translations(language: Language) -> gettext.NullTranslations:
    """The catalogue under `locale/`, compiled as it is read so that no binary file is kept."""
    if language == "en":
        return gettext.NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    compiled = io.BytesIO()
    with (files("qxflow") / "locale" / language / "LC_MESSAGES" / "qxflow.po").open("rb") as source:
        write_mo(compiled, read_po(source))
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))


def local_number(written: str, language: Language) -> str:
    """A number as Python writes it, with the locale's signs. Its digits are the same in all."""
    return written if language == "en" else written.translate(_number_signs(language))


def local_date(date: dt.date, language: Language) -> str:
    """In English, as a study writes it: that language has no one order of day and month."""
    if language == "en":
        return f"{date:%Y-%m-%d}"
    from babel.dates import format_date

    return format_date(date, "short", language)


@cache
def _number_signs(language: Language) -> dict[int, str]:
    from babel import Locale
    from babel.numbers import get_decimal_symbol, get_group_symbol

    # Any space before the sign is a narrow one, as in the translations' own figures.
    percent = Locale(language).percent_formats[None].suffix[0].replace("\xa0", "\u202f")
    signs = {",": get_group_symbol(language), ".": get_decimal_symbol(language), "%": percent}
    return str.maketrans(signs)
