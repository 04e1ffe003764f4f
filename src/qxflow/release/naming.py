"""Names for files and sheets, made from users' text."""

import re
from collections.abc import Iterable


def safe_names(texts: Iterable[str], length: int) -> list[str]:
    """Letters, digits, hyphens and underscores, all different even where case is ignored."""
    names: dict[str, str] = {}
    for text in texts:
        # Cut in bytes, which is how file systems count.
        stem = re.sub(r"[^\w-]+", "_", text).encode()[:length].decode(errors="ignore") or "_"
        name, count = stem, 1
        while name.casefold() in names:
            count += 1
            name = f"{stem[: length - len(str(count)) - 1]}-{count}"
        names[name.casefold()] = name
    return list(names.values())
