"""Plain text: reading the bytes that editors and spreadsheets save, and writing lists and cells."""

import codecs
import io
from collections.abc import Iterator, Sequence
from typing import IO

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
LEGACY = "cp1252"
codecs.register_error(LEGACY, lambda bad: (bad.object[bad.start : bad.end].decode(LEGACY, "replace"), bad.end))  # type: ignore[union-attr]


def encoding_of(data: bytes) -> str:
    """Name the encoding of a file. What is not Unicode is taken for `LEGACY`, the Western code page of Windows."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In unmarked UTF-16 every other byte of a digit or a Latin letter is zero.
    even = data[:2000:2].count(0)
    odd = data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def read_lines(file: IO[bytes], encoding: str | None = None) -> Iterator[str]:
    """Yield the lines of a binary file from its start, with Unix line ends, and leave it open."""
    file.seek(0)
    found = encoding or encoding_of(file.read(4096))
    file.seek(0)
    # One pasted character must not garble the rest of a UTF-8 file, so only the bytes that do not fit are `LEGACY`.
    is_mixed = encoding is None and found in ("utf-8", LEGACY)
    text = io.TextIOWrapper(file, "utf-8" if is_mixed else found, errors=LEGACY if is_mixed else "replace")
    try:
        # Byte-order marks and the end-of-file mark of DOS are dropped.
        yield from (line.replace("\ufeff", "").rstrip("\x1a") for line in text)
    finally:
        if not file.closed:
            text.detach()


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text of a whole file."""
    return "".join(read_lines(io.BytesIO(data), encoding))


def listed(items: Sequence[str]) -> str:
    """Join items as ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def text_cell(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
