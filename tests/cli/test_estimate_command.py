"""`bdfreq estimate`: its answers, its refusals and the files that it writes."""

import ast
import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from matplotlib.text import Text
from PIL import Image

import bdfreq

LAYOUTS = Path(__file__).parents[1] / "data" / "layouts"
TIME = np.arange(2000) / 1000
SIGNAL = 3 + 2 * np.sin(2 * np.pi * 21.5 * TIME)


def write(name="signal.csv", values=SIGNAL, title="U (V)"):
    with open(name, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("time (s)", title), *zip(TIME, values, strict=False)])
    return name


def cases(folder):
    return list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))


def flags(case):
    names = {"--channel": "channel", "--start": "start_s", "--stop": "stop_s"}
    return [part for flag, key in names.items() if case.get(key) for part in (flag, case[key])]


def command(*arguments, **options):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, check=False, **options
    )


@pytest.mark.parametrize("case", cases(LAYOUTS), ids=lambda case: case["file"])
def test_instruments_layouts(cli, case):
    status, out, _ = cli("estimate", LAYOUTS / case["file"], *flags(case), "--json")
    assert status == 0
    assert json.loads(out)["frequency_hz"] == pytest.approx(float(case["frequency_hz"]), rel=2e-3)


def test_real_recordings(cli, recordings):
    assert len(cases(recordings)) >= 7
    for case in cases(recordings):
        status, out, error = cli("estimate", recordings / case["file"], *flags(case), "--json")
        assert status == 0, error
        assert json.loads(out)["frequency_hz"] == pytest.approx(
            float(case["frequency_hz"]), rel=float(case["relative_tolerance"])
        ), case["file"]
        if "tide" in case["file"]:
            assert "warning: poor fit" in error


def test_summary_track_and_picture(cli):
    status, out, error = cli("estimate", write(), "--out", "track.csv", "--plot", "track.png")
    assert (status, error) == (0, "")
    assert out.startswith("frequency  21.5 Hz")
    assert "amplitude  2 V\noffset     3 V" in out
    track = np.genfromtxt("track.csv", delimiter=",", names=True)
    assert track["frequency_hz"] == pytest.approx(21.5)
    assert track["time_s"][-1] == pytest.approx(TIME[-1])
    assert np.asarray(Image.open("track.png")).std() > 10
    assert sorted(os.listdir()) == ["signal.csv", "track.csv", "track.png"]


def test_json(cli):
    report = json.loads(cli("estimate", write(), "--json", "--estimator", "ekf")[1])
    numbers = {"frequency_hz": 21.5, "amplitude": 2, "offset": 3, "rate_hz": 1000, "samples": 2000}
    assert {key: report[key] for key in numbers} == pytest.approx(numbers, rel=1e-3)
    assert (report["channel"], report["estimator"]) == ("U (V)", "ekf")


def test_a_constant_is_0_hz(cli):
    assert json.loads(cli("estimate", write(values=0 * TIME + 5), "--json")[1])["frequency_hz"] == 0


def test_a_truncated_wav_gives_the_answer_with_a_warning(cli):
    soundfile.write("cut.wav", SIGNAL / 8, 1000)
    os.truncate("cut.wav", 3001)
    status, out, error = cli("estimate", "cut.wav", "--json")
    assert status == 0
    assert json.loads(out)["frequency_hz"] == pytest.approx(21.5, rel=1e-5)
    assert error.startswith("bdfreq: warning:")


def test_standard_input():
    text = "\n".join(map(str, SIGNAL))
    done = command("-m", "bdfreq", "estimate", "-", "--rate", "1000", "--json", input=text)
    assert done.stderr == ""
    assert json.loads(done.stdout)["frequency_hz"] == pytest.approx(21.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["noise.csv"], "noise"),
        (["short.csv"], "too few cycles"),
        (["bare.txt"], "--rate"),
        (["empty.csv"], "empty"),
        (["absent.csv"], "absent.csv"),
        (["signal.csv", "--nominal", "200"], "outside the estimator's range"),
        (["signal.csv", "--estimator", "fft"], "choose from"),
        (["signal.csv", "--channel", "I"], "U (V)"),
        (["signal.csv", "--out", "signal.csv"], "never overwritten"),
        (["signal.csv", "--out", "link.csv"], "never overwritten"),
        (["signal.csv", "--out", "nowhere/track.csv"], "no folder"),
        (["signal.csv", "--plot", "track.doc"], ".png"),
        (["signal.csv", "--plot", "a.png", "--out", "a.png"], "two names"),
        (["signal.csv", "--cycles", "90", "--out", "-"], "lower --cycles"),
    ],
)
def test_a_refusal_is_one_line_and_touches_no_file(cli, arguments, cause):
    write()
    write("noise.csv", np.random.default_rng(0).normal(size=2000))
    write("short.csv", SIGNAL[:20])
    np.savetxt("bare.txt", SIGNAL)
    Path("empty.csv").touch()
    os.link("signal.csv", "link.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, error = cli("estimate", "--out", "track.csv", *arguments)
    assert (status, out) == (1, "")
    assert error.startswith("bdfreq: ") and error.count("\n") == 1
    assert cause in error
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_the_track_can_take_standard_output(cli, name):
    summary = cli("estimate", write(), "--out", "track.csv")[1]
    assert cli("estimate", write(), "--out", name) == (0, Path("track.csv").read_text(), summary)
    assert sorted(os.listdir()) == ["signal.csv", "track.csv"]


def test_a_table_can_take_standard_output(cli):
    compare = ["compare", "--estimators", "ekf", "--scenarios", "ramp", "--as-tuned", "--out", "-"]
    status, out, error = cli(*compare)
    assert [row["estimator"] for row in csv.DictReader(out.splitlines())] == ["ekf"]
    assert status == 0 and "rms_hz" in error
    assert json.loads(cli(*compare, "--json")[1])["rows"][0]["scenario"] == "ramp"
    assert not os.listdir()


def test_a_message_names_the_flag_or_the_argument_and_keeps_the_users_text(cli):
    Path("--rate.csv").write_text("t,a--stop,b rate=\n0,1,2\n0.5,2,1\n1,1,3\n")
    said = "./--rate.csv: there are 2 signals: 2 'a--stop', 3 'b rate='; choose one with "
    assert cli("estimate", "./--rate.csv")[2] == f"bdfreq: {said}--channel\n"
    with pytest.raises(bdfreq.RecordingError) as refusal:
        bdfreq.read("./--rate.csv")
    assert str(refusal.value) == f"{said}channel="


@pytest.mark.parametrize("folder", ["_reading", "_estimation"])
def test_no_message_spells_a_flag_itself(folder):
    files = list((Path(bdfreq.__file__).parent / folder).rglob("*.py"))
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    assert texts and not [text for text in texts if re.search(r"(^|\s)--[a-z]", text)]


def test_a_failure_while_writing_leaves_the_old_files(cli, monkeypatch):
    def fill_the_disk(figure, path, **options):
        Path(path).write_bytes(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fill_the_disk)
    Path("track.csv").write_text("old")
    status, _, error = cli("estimate", write(), "--out", "track.csv", "--plot", "track.png")
    assert status == 1 and "No space" in error
    assert sorted(os.listdir()) == ["signal.csv", "track.csv"]
    assert Path("track.csv").read_text() == "old"


@pytest.mark.parametrize("name", [r"$\bad{$ cost", "=SUM(A1)", "_U <b>", "Напряжение"])
def test_a_channel_name_stays_text(cli, name):
    status, out, _ = cli("estimate", write(title=name), "--out", "t.csv", "--plot", "t.svg")
    assert status == 0 and name in out
    with open("t.csv") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    recording = bdfreq.read("signal.csv")
    figure = bdfreq.estimate(recording).plot(recording)
    labels = [text for text in figure.findobj(Text) if name in text.get_text()]
    assert labels and not any(label.get_parse_math() for label in labels)


def test_long_work_shows_progress(capsys, monkeypatch):
    from bdfreq import _progress

    monkeypatch.setattr(_progress.progress_bar, "__defaults__", (0,))
    bdfreq.estimate(SIGNAL, 1000, progress=True)
    assert "estimating" in capsys.readouterr().err


def test_help_loads_neither_numba_nor_bdsim():
    done = command("-X", "importtime", "-m", "bdfreq", "--help")
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "estimate" in done.stdout and "bdfreq" in loaded
    assert not loaded & {"numba", "bdsim", "numpy", "matplotlib"}
