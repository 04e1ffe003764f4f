"""Text in any usual encoding, turned into UTF-8 as it is read."""

import codecs
import re
from collections.abc import Iterator

from qxflow.core.errors import InputError
from qxflow.reading import limits
from qxflow.reading.storage import Stored, damaged

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Windows, DOS and the old Mac. The one that gives the most usual characters wins.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_USUAL = set("éèêëàâäçîïôöùûüñßÉÈÀÇáíóúãõ’–€°\xa0")
_ASCII = bytes(range(128))
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# Western words have an accent here and there; other scripts have little else.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|([\x80-\xff].){5}")
_SEARCHED_BYTES = 2**18
_END_PADDING = b"\x00\x1a"


class Decoder:
    """`encoding` is known for sure only once the whole file has been read."""

    def __init__(self, stored: Stored, encoding: str | None = None) -> None:
        self.stored = stored
        self._fixed = _wide_encoding(stored.start(4096)) or encoding
        self.encoding = self._fixed or "utf-8"
        self.doubtful = False

    def lines(self, size: int) -> Iterator[bytes]:
        """Runs of whole lines, of about `size` bytes. Only the last may lack its line end."""
        for index, run in enumerate(self._whole_lines(size)):
            text = run if self._fixed else self._to_utf8(run)
            if index == 0:
                self._refuse_binary(text)
            # Files joined end to end keep a mark each.
            yield text if text.isascii() else text.replace(codecs.BOM_UTF8, b"")

    def _whole_lines(self, size: int) -> Iterator[bytes]:
        rest = b""
        for block in self._transcoded(size) if self._fixed else self.stored.blocks(size):
            block = rest + block
            end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            rest = block[end:]
            if len(rest) > limits.MAX_LINE_BYTES:
                self._refuse_binary(rest)
                raise InputError(
                    f"{self.stored.name} has a line past the limit of "
                    f"{limits.MAX_LINE_BYTES:,} bytes.",
                    "Export it with one row a line.",
                )
            if end:
                yield block[:end]
        if rest := rest.rstrip(_END_PADDING):
            yield rest

    def _transcoded(self, size: int) -> Iterator[bytes]:
        try:
            for text in codecs.iterdecode(self.stored.blocks(size), self.encoding):
                yield text.encode()
        except UnicodeError:
            if self.encoding.startswith(("utf-16", "utf-32")):
                raise damaged(self.stored.name) from None
            raise InputError(
                f"{self.stored.name} is not written in {self.encoding}.",
                "Correct `encoding`, or remove it.",
            ) from None

    def _to_utf8(self, run: bytes) -> bytes:
        if run.isascii():
            return run
        try:
            run.decode()
        except UnicodeDecodeError:
            self.doubtful |= bool(_OTHER_SCRIPT.search(run, endpos=_SEARCHED_BYTES))
            if run.decode(errors="ignore").isascii():
                return self._from_code_page(run).encode()
            # Two systems' text in one file: what is valid UTF-8 stays so.
            return _STRAY_BYTES.sub(
                lambda stray: self._from_code_page(stray[0].encode(errors="surrogateescape")),
                run.decode(errors="surrogateescape"),
            ).encode()
        return run

    def _from_code_page(self, text: bytes) -> str:
        if self.encoding == "utf-8":
            self.encoding = _code_page(text)
        return text.decode(self.encoding, errors="replace")

    def _refuse_binary(self, text: bytes) -> None:
        start = text[:4096]
        if start.startswith(b"%PDF") or len(_CONTROL.findall(start)) > len(start) / 50:
            raise InputError(
                f"{self.stored.name} is a binary file, not a table.",
                "Give CSV text, a workbook, Parquet or SAS, zipped or not.",
            )


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by a zero in every other byte.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(run: bytes) -> str:
    accented = run.translate(None, _ASCII)[:10_000]
    return max(
        _CODE_PAGES,
        key=lambda page: sum(letter in _USUAL for letter in accented.decode(page, "replace")),
    )
