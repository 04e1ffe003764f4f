"""The age basis that a table's name or description states."""

import re

from qxflow.core.conventions import TableBasis

_WORDS: dict[TableBasis, str] = {
    "nearest": r"anb|nearest birthday|age nearest|age exact|exact age",
    "last": r"alb|last birthday|age last",
    "next": r"axb|next birthday",
}


def basis_in(*texts: str) -> TableBasis | None:
    """That of the first text which names one basis, and no other."""
    for text in texts:
        words = re.sub(r"[\W_]+", " ", text.casefold())
        named = [basis for basis, said in _WORDS.items() if re.search(rf"\b({said})\b", words)]
        if len(named) == 1:
            return named[0]
    return None
