"""Telling a whole data file from a cut one or an error page, by its own header.

The libraries do not do it for us: NetCDF3 reads as zeros past a cut, and ecCodes may stop quietly at one.
"""

import math
import mmap
from pathlib import Path

from pipeline.errors import InputError

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NETCDF3 = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_ARCHIVES = {b"PK\x03\x04": "ZIP", b"\x1f\x8b": "gzip", b"BZh": "bzip2", b"\x1f\x9d": "compress"}
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_AGAIN = "Download or copy it again."


def check_whole(path: Path) -> None:
    """Raise InputError unless `path` is a whole NetCDF or GRIB file, or a directory (a Zarr store).

    Only headers are read, so the cost does not grow with the data.
    """
    if path.is_dir():
        return
    if fault := damage(path):
        raise InputError(f"{path} {fault}")


def damage(path: Path) -> str | None:
    """Say what is wrong with a file's bytes, and then the remedy."""
    try:
        size = path.stat().st_size
        if size == 0:
            return f"is empty (0 bytes). {_AGAIN}"
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            needed = _needed_size(data)
            head = data[:1024]
    except OSError as error:
        return f"cannot be read ({error.strerror}). Check its name and permissions."
    except EOFError:
        return f"is truncated: it ends inside its header, after {size:,} bytes. {_AGAIN}"
    except (LookupError, ValueError):
        return f"is damaged: its header and its contents disagree. {_AGAIN}"
    if needed is None:
        return _describe_stranger(head)
    if needed > size:
        return f"is truncated: it has {size:,} bytes of the {needed:,} that its header promises. {_AGAIN}"
    return None


def _needed_size(data: mmap.mmap) -> int | None:
    """Return the fewest bytes that the file can have, or None if its format is none of ours."""
    if data[:4] in _NETCDF3:
        return _netcdf3_size(data)
    start = 0
    while start < len(data):  # HDF5 may follow a user block of 512 bytes times a power of two.
        if data[start : start + 8] == _HDF5:
            return _hdf5_size(data, start)
        start = max(512, 2 * start)
    if data[:4].startswith(tuple(_ARCHIVES)):
        return None
    return _grib_size(data)


def _describe_stranger(head: bytes) -> str:
    for magic, kind in _ARCHIVES.items():
        if head.startswith(magic):
            return f"is a {kind} archive, not NetCDF or GRIB. Unpack it, and give the files inside."
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip()
    if text.startswith((b"<", b"{")):
        return (
            "is a web page or a server's error message (HTML, XML or JSON), not NetCDF or GRIB. "
            "Open it in an editor to see what the server said, and download the data again."
        )
    if text.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer, not NetCDF or GRIB. Fetch the data with `git lfs pull`."
    kind = "is not" if b"\0" in head else "is text, such as an error message, and not"
    return f"{kind} a NetCDF or GRIB file. Give NetCDF, GRIB or Zarr; if it should be one, download it again."


def _number(data: mmap.mmap, start: int, width: int, little: bool = False) -> int:
    if start + width > len(data):
        raise EOFError
    return int.from_bytes(data[start : start + width], "little" if little else "big")


def _hdf5_size(data: mmap.mmap, start: int) -> int:
    """Read the end-of-file address, the third address in every version of the superblock."""
    version = _number(data, start + 8, 1)
    width_at, addresses_at = (13, 24 + 4 * version) if version < 2 else (9, 12)
    width = _number(data, start + width_at, 1)
    return _number(data, start + addresses_at + 2 * width, width, little=True)


def _next_grib(data: mmap.mmap, start: int) -> int:
    """Find the next message, past any padding or bulletin heading; -1 if there is none."""
    limit = start + 65536
    start = data.find(b"GRIB", start, limit)
    # A message gives its edition, 1 or 2, in its eighth byte. Otherwise the word is only text.
    while start >= 0 and _number(data, start + 7, 1) not in (1, 2):
        start = data.find(b"GRIB", start + 4, limit)
    return start


def _grib_size(data: mmap.mmap) -> int | None:
    """Step from message to message, each of which states its length and ends in 7777."""
    end = None
    while (start := _next_grib(data, end or 0)) >= 0:
        first_edition = data[start + 7] == 1
        length = _number(data, start + 4, 3) if first_edition else _number(data, start + 8, 8)
        end = start + length
        if first_edition and length >= 1 << 23 and data[end - 4 : end] != b"7777":
            # ECMWF counts a message too long for 24 bits in units of 120 bytes, rounded up.
            end = start + (length - (1 << 23)) * 120
            last = data.rfind(b"7777", end - 120, end + 4)
            if last >= 0:
                end = last + 4
        if end > len(data):
            break
        if length < 16 or data[end - 4 : end] != b"7777":
            raise ValueError
    if end is not None and data[end : end + 4] in (b"G", b"GR", b"GRI"):
        raise EOFError
    return end


class _Netcdf3Header:
    """A cursor in the header of a classic, 64-bit offset or 64-bit data file."""

    def __init__(self, data: mmap.mmap) -> None:
        self.data = data
        self.position = 4
        self.count_width = 8 if data[3] == 5 else 4
        self.offset_width = 4 if data[3] == 1 else 8

    def number(self, width: int | None = None) -> int:
        width = width or self.count_width
        self.position += width
        return _number(self.data, self.position - width, width)

    def skip(self, item_bytes: int = 1) -> None:
        """Pass a counted, padded run of values, such as a name."""
        size = self.number() * item_bytes
        self.position += _padded(size)

    def items(self) -> range:
        self.number(4)
        return range(self.number())

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip()
            self.skip(_TYPE_BYTES[self.number(4)])


def _padded(size: int) -> int:
    return size + -size % 4


def _netcdf3_size(data: mmap.mmap) -> int:
    """Return the place where the last value ends."""
    header = _Netcdf3Header(data)
    n_records = header.number()
    lengths = []
    for _ in header.items():
        header.skip()
        lengths.append(header.number())
    header.skip_attributes()
    fixed: list[tuple[int, int]] = []
    growing: list[tuple[int, int]] = []
    for _ in header.items():
        header.skip()
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * math.prod(filter(None, shape))
        header.number()  # The stored size overflows for large variables.
        begin = header.number(header.offset_width)
        if shape[:1] == [0]:
            growing.append((begin, size))
        else:
            fixed.append((begin, size))
    ends = [header.position] + [begin + size for begin, size in fixed]
    # A count of all ones marks a streamed file, whose length alone tells its number of records.
    if 0 < n_records < 256**header.count_width - 1:
        stride = growing[0][1] if len(growing) == 1 else sum(_padded(size) for _, size in growing)
        ends += [begin + (n_records - 1) * stride + size for begin, size in growing]
    return max(ends)
