"""Every file that we write: protected ones are kept, and private ones stay private."""

import errno
import os
import stat
from pathlib import Path

import numpy as np
import pytest

import bdfreq
from bdfreq._output import require_writable, written_whole
from bdfreq._table import Table
from bdfreq.diagrams import figure1

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs the modes of POSIX")
SINE = np.sin(2 * np.pi * 50 * np.arange(2000) / 1000)
TABLE = Table([{"a": 1}], [])
FUNCTIONS = {
    "table.csv": TABLE.to_csv,
    "table.json": TABLE.to_json,
    "table.tex": TABLE.to_latex,
    "table.md": TABLE.to_markdown,
    "track.csv": lambda path: bdfreq.estimate(SINE, 1000).to_csv(path),
    "track.png": lambda path: bdfreq.estimate(SINE, 1000).plot(path),
    "wiring.svg": lambda path: bdfreq.draw(figure1.build(), path),
}
# Each with the file that it would write, and the function that does its work.
COMMANDS = {
    "estimate in.csv --out out/a.csv": ("a.csv", "_cli.files.read"),
    "estimate in.csv --plot out/a.png": ("a.png", "_cli.files.read"),
    "compare --out out/a.csv": ("a.csv", "_comparison.compare.setting_for"),
    "sweep noise --plot out/a.png": ("a.png", "_sweeps.estimators.setting_for"),
    "sweep noise --checkpoint out/a.jsonl": ("a.jsonl", "_sweeps.estimators.setting_for"),
    "paper 1 --out out": ("figure_1.pdf", "_paper.runs.measure"),
    "run figure1.bd --plot out/a.png": ("a.png", "_cli.run.load"),
}


def old_file(path, mode):
    path.write_text("old")
    path.chmod(mode)
    return path


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def closed_folder(tmp_path, monkeypatch):
    """A folder that takes no new file. Its mode would not stop root, so a mock does."""
    folder, touch = tmp_path / "out", Path.touch
    folder.mkdir()

    def refuse(path, *arguments, **options):
        if path.resolve().parent == folder.resolve():
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        touch(path, *arguments, **options)

    monkeypatch.setattr(Path, "touch", refuse)
    return folder


@pytest.fixture(params=COMMANDS)
def command(request, monkeypatch):
    """Its words and its file's name. It fails the test if it starts to work."""
    name, work = COMMANDS[request.param]
    monkeypatch.setattr(f"bdfreq.{work}", lambda *_, **__: pytest.fail("the work began"))
    return request.param.split(), name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_a_protected_file(tmp_path, name):
    path = old_file(tmp_path / name, 0o444)
    with pytest.raises(ValueError, match="write-protected"):
        FUNCTIONS[name](path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_the_mode(tmp_path, name):
    path = old_file(tmp_path / name, 0o640)
    os.utime(path, (0, 0))
    FUNCTIONS[name](path)
    assert path.read_bytes() != b"old" and mode_of(path) == 0o640 and path.stat().st_mtime > 0


def test_a_command_keeps_a_protected_file(cli, command, tmp_path):
    words, name = command
    (tmp_path / "out").mkdir()
    path = old_file(tmp_path / "out" / name, 0o444)
    status, _, errors = cli(*words)
    assert status == 1 and "write-protected" in errors and path.read_text() == "old"


def test_a_command_notices_a_closed_folder_before_its_work(cli, command, closed_folder):
    status, _, errors = cli(*command[0])
    assert status == 1 and "you may not write in" in errors


def test_a_command_keeps_a_file_private(cli, tmp_path):
    np.save("in.npy", SINE)
    path = old_file(tmp_path / "a.csv", 0o600)
    assert cli("estimate", "in.npy", "--rate", 1000, "--out", path)[0] == 0
    assert path.read_text().startswith("time_s") and mode_of(path) == 0o600


def test_a_private_file_is_private_while_it_is_written(tmp_path):
    with written_whole(old_file(tmp_path / "a.csv", 0o600)) as temporary:
        temporary.write_text("new")
        assert mode_of(temporary) == 0o600


def test_a_new_file_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    TABLE.to_csv(tmp_path / "a.csv")
    assert mode_of(tmp_path / "a.csv") == mode_of(tmp_path / "usual")


def test_root_keeps_the_owner(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("only root can give a file away")
    path = old_file(tmp_path / "a.csv", 0o640)
    os.chown(path, 1234, 5678)
    TABLE.to_csv(path)
    assert (path.stat().st_uid, path.stat().st_gid, mode_of(path)) == (1234, 5678, 0o640)


def test_a_link_is_judged_by_what_it_leads_to(tmp_path, closed_folder):
    (tmp_path / "a.csv").symlink_to(closed_folder / "a.csv")
    with pytest.raises(ValueError, match="you may not write in"):
        require_writable(tmp_path / "a.csv")


def test_a_file_that_is_changed_in_place_needs_no_open_folder(closed_folder):
    path = old_file(closed_folder / "a.jsonl", 0o644)
    require_writable(path, in_place=True)
    with pytest.raises(ValueError, match="you may not write in"):
        require_writable(path)
