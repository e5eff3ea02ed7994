"""Text from the bytes that editors and spreadsheets save."""

import codecs
import re

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
LEGACY = "cp1252"


def encoding_of(data: bytes) -> str:
    """Name the encoding of a file. What is not Unicode is taken for `LEGACY`, the Western code page of Windows."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In unmarked UTF-16 every other byte of a digit or a Latin letter is zero.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return a file's text with Unix line ends, without byte-order marks or the end-of-file mark of DOS."""
    if encoding is None and encoding_of(data) == LEGACY:
        # Byte by byte, since one pasted character must not garble the rest of a UTF-8 file.
        escaped = data.decode("utf-8", errors="surrogateescape")
        text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode(LEGACY, "replace"), escaped)
    else:
        text = data.decode(encoding or encoding_of(data), errors="replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
