"""Reading the last month of a large NetCDF4 file on a server, from a few ranges of its bytes."""

import io
from functools import cache

from pipeline.sources.client import Client, check_status, file_name
from pipeline.sources.contents import month_numbers, reading
from pipeline.sources.faults import BadFileError

# In PSL's files the header takes one block, and the time axis a few more.
_BLOCK_BYTES = 2**16


class _RemoteFile(io.RawIOBase):
    """A file of `size` bytes on a server, which is asked for each block when it is first read."""

    def __init__(self, client: Client, url: str, size: int) -> None:
        self._client = client
        self._url = url
        self._size = size
        self._position = 0
        self._block = cache(self._fetch)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = int(offset) + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        skipped = self._position % _BLOCK_BYTES
        start = self._position - skipped
        stop = self.seek(min(self._position + size, self._size))
        blocks = b"".join(map(self._block, range(start, stop, _BLOCK_BYTES)))
        return blocks[skipped : skipped + size]

    def _fetch(self, start: int) -> bytes:
        return self._client.get(self._url, Range=f"bytes={start}-{start + _BLOCK_BYTES - 1}")


def last_month(client: Client, url: str, variable: str) -> int | None:
    """Return the last month on the time axis of a file that should hold a variable. No value of it is read.

    The result is None if only a download can tell, because the server sends no ranges or the file is not NetCDF4.
    """
    import pyfive

    with client.ask("GET", url, headers={"Range": "bytes=0-3"}) as (answer, _):
        check_status(answer)
        size = answer.headers.get("Content-Range", "").rpartition("/")[2]
        if not size.isdigit() or answer.content != b"\x89HDF":
            return None
    with reading(file_name(url)):
        dataset = pyfive.File(_RemoteFile(client, url, int(size)))
        if variable not in list(dataset):
            raise BadFileError(f"{file_name(url)} has no variable '{variable}'")
        time = dataset["time"]
        texts = {key: value.decode() if isinstance(value, bytes) else value for key, value in time.attrs.items()}
        return month_numbers(time[-1:], texts)[0]
