"""Writing files whole or not at all, and wording text for whoever will read it."""

import contextlib
import math
import os
import secrets
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

FilePath = str | os.PathLike[str]
on_command_line = ContextVar("on_command_line", default=False)


@contextlib.contextmanager
def written_whole(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if all goes well."""
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a pipe or a device cannot be replaced
        return
    target = Path(os.path.realpath(path))
    require_writable(target)
    temporary = target.with_name(f".bdfreq-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        yield temporary
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def require_writable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse an output path that has no folder, is a folder, or is one of the inputs."""
    path = Path(path)
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give a file name")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    for source in inputs:
        if path.exists() and Path(source).exists() and path.samefile(source):
            raise ValueError(f"{path} is the input, which is never overwritten; give another name")


def option(name: str, value: str = "") -> str:
    """An option as the reader of a message would type it: ``--rate``, or in Python ``rate=``."""
    if on_command_line.get():
        return f"--{name.replace('_', '-')} {value}".rstrip()
    return f'{name}="{value}"' if value else f"{name}="


def printable(text: str) -> str:
    """`text` on one line, with what a terminal would act on spelled out."""
    return "".join(
        char if char.isprintable() or char == "\xa0" else repr(char)[1:-1] for char in text
    )


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell, marked as text if a spreadsheet would take it for a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def for_json(figures: dict[str, Any]) -> dict[str, Any]:
    """`figures` with None for NaN and infinity, which JSON lacks."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in figures.items()
    }
