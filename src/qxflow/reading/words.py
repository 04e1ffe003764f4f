"""Headers and codes compared without regard to case, accents, spaces or punctuation."""

import re
import unicodedata


def fold(text: str) -> str:
    """`"Date d'entrée "` and `DATE_D_ENTREE` both give `datedentree`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def fold_code(text: str) -> str:
    """As `fold`, but signs tell codes apart, and a spreadsheet's `01` or `1.0` is still `1`."""
    if number := re.fullmatch(r"\s*([-+]?)0*(\d+)(?:[.,]0+)?\s*", text):
        return number[1] + number[2]
    return (fold(text) if any(map(str.isalpha, text)) else "") or text.strip()
