"""Writing files so that a crash or a full disk leaves the old file or the new one, never a part."""

import fcntl
import glob
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place once the block has succeeded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name, so that the next run overwrites what a killed one left.
    scratch = path.with_name(f".{path.name}.part")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def plain_name(path: Path) -> Iterator[Path]:
    """Yield `path`, or a link to it if a library would misread it: NetCDF turns backslashes, and Zarr splits at ::."""
    if not re.search(r"\\|::", str(path.absolute())):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        (link := Path(folder, "link")).symlink_to(path.absolute())
        yield link


def wait_for_lock(file: IO[Any], message: str) -> None:
    """Lock an open file until it is closed. If another process holds the lock, print `message` and wait."""
    with suppress(OSError):  # Some cluster file systems have no locks.
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            print(message, file=sys.stderr)
            fcntl.flock(file, fcntl.LOCK_EX)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_states(paths: list[Path]) -> list[tuple[str, int, int]]:
    """List each file's name, size and time, inside Zarr stores too."""
    files = [file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    return [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]


def matches(pattern: str, folder: Path = Path()) -> list[Path]:
    """List the absolute paths that a name or a pattern stands for. A relative one starts from `folder`.

    As much of it as exists is taken as it is written, whatever its characters.
    """
    # Path.expanduser raises for an unknown user, where we want no match.
    path = folder.absolute() / (pattern if os.path.lexists(folder / pattern) else os.path.expanduser(pattern))  # noqa: PTH111
    if (root := next(each for each in (path, *path.parents) if os.path.lexists(each))) == path:
        return [path]
    rest = str(path.relative_to(root))
    # Brackets are first read as part of a name, as in "run [2] *.nc", and then as a set of characters.
    found = (glob.glob(each, root_dir=root, recursive=True) for each in (rest.replace("[", "[[]"), rest))  # noqa: PTH207
    return [root / name for name in next(filter(None, found), [])]
