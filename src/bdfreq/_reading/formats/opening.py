"""Paths, streams and archives, each turned into a file on disk that can be read twice."""

import gzip
import os
import re
import sys
import tempfile
import weakref
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from bdfreq._reading import limits
from bdfreq._reading.recording import RecordingError


class Source:
    """A seekable file. ``origin`` is the user's own path, if there is one."""

    def __init__(self, path: Path, origin: Path | None) -> None:
        self.path, self.origin = path, origin

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def head(self, count: int) -> bytes:
        with self.path.open("rb") as file:
            return file.read(count)


def open_source(source: str | os.PathLike[str] | IO[bytes]) -> Source:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise RecordingError("nothing is piped to standard input; pipe a file in, or name one")
        return spool(getattr(sys.stdin, "buffer", sys.stdin))
    if not isinstance(source, str | os.PathLike):
        return spool(source)
    path = Path(source)
    if not path.exists():
        raise RecordingError("there is no such file; check the path")
    if path.is_dir():
        raise RecordingError("this is a folder; name a file in it")
    if path.is_file():
        return Source(path.absolute(), path)
    with path.open("rb") as pipe:
        return spool(pipe)


def _check_stream(size: int) -> None:
    limits.check(size, limits.STREAM_BYTES, "bytes in a stream")


def spool(
    stream: IO[Any] | gzip.GzipFile,
    origin: Path | None = None,
    check: Callable[[int], None] = _check_stream,
) -> Source:
    """Copy a stream to a temporary file, which lives as long as the result does."""
    descriptor, name = tempfile.mkstemp(prefix="bdfreq-")
    source = Source(Path(name), origin)
    weakref.finalize(source, _remove, source.path, os.getpid())
    with os.fdopen(descriptor, "wb") as copy:
        while block := stream.read(2**20):
            copy.write(block.encode() if isinstance(block, str) else block)
            check(copy.tell())
    return source


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker must leave its parent's file alone
        path.unlink(missing_ok=True)


def gunzip(source: Source) -> Source:
    packed = source.size
    with gzip.open(source.path) as stream:
        return spool(stream, source.origin, lambda size: limits.check_unpacked(size, packed))


def zip_members(source: Source) -> list[str]:
    """The files in an archive. zipfile never unpacks more than the sizes checked here."""
    with zipfile.ZipFile(source.path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
    limits.check_unpacked(sum(member.file_size for member in members), source.size)
    return [member.filename for member in members]


def unzip(source: Source, members: list[str]) -> Source:
    """The one file at the top of an archive; exports keep their notes in folders below it."""
    members = [name for name in members if not re.search(r"(^|/)(\.[^/]|__MACOSX/)", name)]
    depth = min((name.count("/") for name in members), default=0)
    top = [name for name in members if name.count("/") == depth]
    if len(top) != 1:
        raise RecordingError(f"the archive holds {len(top)} files; unpack it and name one of them")
    with zipfile.ZipFile(source.path) as archive, archive.open(top[0]) as stream:
        return spool(stream, source.origin)
