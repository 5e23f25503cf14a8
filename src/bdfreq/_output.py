"""Writing files whole or not at all, and wording text for whoever will read it."""

import contextlib
import math
import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path

FilePath = str | os.PathLike[str]
on_command_line = ContextVar("on_command_line", default=False)


@contextlib.contextmanager
def written_whole(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if all goes well.

    A file that is replaced keeps its permissions.
    """
    require_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a pipe or a device cannot be replaced
        return
    target = Path(os.path.realpath(path))
    temporary = _temporary_in(target.parent, Path(path).suffix)
    try:
        if target.exists():
            # The old file may be private, so nobody else may read the new one meanwhile.
            temporary.touch(0o600, exist_ok=False)
        yield temporary
        if target.exists():
            _copy_permissions(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def require_writable(
    path: FilePath, inputs: Iterable[FilePath] = (), *, in_place: bool = False
) -> None:
    """Refuse an output path that cannot be written, is write-protected, or is one of the inputs.

    :param in_place: a file that exists is changed and not replaced, which takes no right to its
        folder
    """
    path = Path(path)
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give a file name")
    folder = Path(os.path.realpath(path)).parent if path.is_symlink() else path.parent
    if not path.exists():
        if not folder.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {folder}")
        _require_creation(folder)
        return
    for source in inputs:
        if Path(source).exists() and path.samefile(source):
            raise ValueError(f"{path} is the input, which is never overwritten; give another name")
    # Root may write anything, and a rename asks only the folder. So the mode must be read.
    if not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise ValueError(f"{path} is write-protected, and so is kept; give another name")
    if path.is_file() and not in_place:
        _require_creation(folder)


def require_writable_folder(folder: FilePath, files: Iterable[FilePath]) -> None:
    """Refuse a folder that cannot be made, or in which one of `files` cannot be written."""
    folder = Path(folder)
    nearest = next(it for it in (folder, *folder.parents) if os.path.lexists(it))
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is not a folder; give one")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"you may not write in {nearest}; give another folder")
    _require_creation(nearest)
    if nearest == folder:
        for file in files:
            require_writable(file)


def _require_creation(folder: Path) -> None:
    """Try to make a file. A folder's mode does not tell of a read-only disk, or of a quota."""
    probe = _temporary_in(folder)
    try:
        probe.touch(exist_ok=False)
    except OSError as cause:
        raise ValueError(
            f"you may not write in {folder.absolute()} ({cause.strerror}); give another folder"
        ) from None
    probe.unlink()


def _temporary_in(folder: Path, suffix: str = "") -> Path:
    return folder / f".bdfreq-{secrets.token_hex(6)}{suffix}"


def _copy_permissions(old: Path, new: Path) -> None:
    """The owner, group, mode and access list, as far as this user and this disk allow."""
    before = old.stat()
    if hasattr(os, "chown"):
        # One at a time, since a member of the group may set that, but only root the owner.
        for owner, group in ((-1, before.st_gid), (before.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(new, owner, group)
    with contextlib.suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)  # copystat brings the old file's times too
        if new.stat().st_gid != before.st_gid:  # its rights must not pass to another group
            new.chmod(stat.S_IMODE(before.st_mode) & ~stat.S_IRWXG)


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


def for_json(figures: Mapping[str, object]) -> dict[str, object]:
    """`figures` with None for NaN and infinity, which JSON lacks."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in figures.items()
    }
