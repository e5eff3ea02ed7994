"""Downloading one file, or a range of its bytes. An unchanged file is skipped, and a broken transfer is resumed."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import requests

from pipeline.sources.client import Client, check_status, file_name
from pipeline.sources.deadline import Deadline
from pipeline.sources.faults import BadFileError, PassingError, TooSlowError

_CHUNK_BYTES = 16384
_MOST_BYTES = 2**31

# What tells one version of a file from another: its address (hashed), ETag, modification time and size.
Stamp = dict[str, str]


@dataclass(frozen=True)
class Remote:
    """A file on a server, or its bytes from `start` up to but not including `stop`."""

    url: str
    start: int = 0
    stop: int | None = None

    @property
    def key(self) -> str:
        """A name for the address and the range that gives away no password."""
        return hashlib.sha256(repr(self).encode()).hexdigest()[:16]


def transfer(client: Client, remote: Remote, target: Path, known: Stamp | None = None) -> Stamp | None:
    """Download to `target` and return the version's stamp, or return None if it is still the `known` one.

    A failure leaves the bytes so far in `target`, and their version beside it, for the next call to continue.
    """
    known = known if known and known.get("key") == remote.key else None
    furthest = _resumable(remote, target)[0]
    while True:
        try:
            return _attempt(client, remote, target, known)
        except TooSlowError:
            raise
        except PassingError:
            # A try that received more of the file does not count as a retry, so a large file gets through a connection
            # that keeps breaking.
            reached = _resumable(remote, target)[0]
            if reached <= furthest:
                raise
            furthest = reached


def _note(target: Path) -> Path:
    return target.with_name(f"{target.name}.version")


def _resumable(remote: Remote, target: Path) -> tuple[int, str]:
    """Return how many bytes are here already, and the ETag or date of the version that they belong to."""
    try:
        key, _, version = _note(target).read_text("utf-8", "replace").partition(" ")
        return (target.stat().st_size, version) if key == remote.key and version else (0, "")
    except FileNotFoundError:
        return 0, ""


def _attempt(client: Client, remote: Remote, target: Path, known: Stamp | None) -> Stamp | None:
    held, version = _resumable(remote, target)
    headers = {}
    if held or remote.start or remote.stop:
        headers["Range"] = f"bytes={remote.start + held}-{remote.stop - 1 if remote.stop else ''}"
    if held:
        headers["If-Range"] = version
    if known and known.get("etag"):
        headers["If-None-Match"] = known["etag"]
    with client.ask("GET", remote.url, headers=headers) as (answer, deadline):
        if answer.status_code == 304 and known:
            return None
        if answer.status_code == 416:
            _note(target).unlink(missing_ok=True)
            raise BadFileError(f"{file_name(remote.url)} is shorter than expected")
        check_status(answer)
        position, stamp = _describe(remote, answer)
        # Dates are compared here, since If-Modified-Since would miss a file put back with an older one.
        if stamp == known and (stamp["etag"] or stamp["modified"]):
            return None
        if answer.status_code == 200:
            held = 0
        elif position != remote.start + held or (held and _version(answer) != version):
            _note(target).unlink(missing_ok=True)
            raise PassingError(f"{file_name(remote.url)}: the server sent other bytes than were asked for")
        if not held:
            target.write_bytes(b"")
            _note(target).write_text(f"{remote.key} {_version(answer)}", "utf-8")
        _receive(_chunks(client, answer, deadline), remote, target, position)
    _note(target).unlink()
    return stamp


def _describe(remote: Remote, answer: requests.Response) -> tuple[int, Stamp]:
    """Return the place in the file where the body begins, and the file's stamp."""
    headers = answer.headers
    part = re.match(r"bytes (\d+)-\d+/(\S+)", headers.get("Content-Range", "")) if answer.status_code == 206 else None
    position = int(part[1]) if part else 0
    stamp = {
        "key": remote.key,
        "etag": headers.get("ETag", ""),
        "modified": headers.get("Last-Modified", ""),
        "size": part[2] if part else headers.get("Content-Length", ""),
    }
    return position, stamp


def _version(answer: requests.Response) -> str:
    """Return what If-Range can name this version by; nothing if the transfer cannot safely be resumed."""
    if answer.headers.get("Content-Encoding", "identity") != "identity":
        return ""
    etag = answer.headers.get("ETag", "")
    return etag if etag and not etag.startswith("W/") else answer.headers.get("Last-Modified", "")


def _chunks(client: Client, answer: requests.Response, deadline: Deadline) -> Iterator[bytes]:
    """Yield an answer's body in pieces, each of which counts as progress."""
    for chunk in answer.iter_content(_CHUNK_BYTES):
        deadline.extend(len(chunk))
        client.count(answer.url, len(chunk))
        yield chunk


def _receive(chunks: Iterator[bytes], remote: Remote, target: Path, position: int) -> None:
    """Append the body, less what lies outside the range: a plain mirror answers a range with the whole file."""
    stop = remote.stop or _MOST_BYTES
    with target.open("ab") as file:
        for chunk in chunks:
            file.write(chunk[max(remote.start - position, 0) : stop - position])
            position += len(chunk)
            if position > stop:
                break
