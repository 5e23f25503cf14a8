"""`bdfreq follow` on what ports and pipes really send."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

import bdfreq
from bdfreq._cli import follow as command
from bdfreq._live.lines import LONGEST_LINE, Lines

RATE, HERTZ = 1000, 50.7
TIME = np.arange(2000) / RATE
TONE = 0.1 + 0.6 * np.sin(2 * np.pi * HERTZ * TIME + 1)
NOISE = np.random.default_rng(0).normal(size=len(TIME))
KNOWN = ("--rate", RATE, "--nominal", 50)
posix = pytest.mark.skipif(os.name != "posix", reason="it needs terminals and named pipes")


def lines(form="{y:.4f}\n", values=TONE):
    rows = enumerate(zip(values, np.resize(NOISE, len(values)), strict=True))
    return [form.format(n=n, y=y, adc=round(512 + 500 * y), noise=z).encode() for n, (y, z) in rows]


@pytest.fixture
def follow(cli):
    """Run it on a file of these bytes, and return its rows and its remarks."""

    def run(data, *flags):
        Path("input").write_bytes(data if isinstance(data, bytes) else b"".join(data))
        status, out, remarks = cli("follow", "input", *flags)
        assert status == 0, remarks
        return pd.read_csv(io.StringIO(out)), remarks

    return run


def require_the_tone(rows, tolerance=0.01):
    np.testing.assert_allclose(rows.time_s, np.arange(1, 21) / 10)
    assert rows.locked[2:].all()
    np.testing.assert_allclose(rows.frequency_hz[rows.locked == 1], HERTZ, atol=tolerance)
    assert rows.frequency_hz[rows.locked == 0].isna().all()


def test_its_rows_are_the_streams(follow):
    flags = ("--interval", 0.25, "--cycles", 8, "--estimator", "sogi-fll:k=1.2")
    rows, remarks = follow(lines("{y}\n"), *KNOWN, *flags)
    expected = bdfreq.stream(RATE, 50, "sogi-fll", 8, k=1.2).push(TONE)
    names = {"time_s": "time", "frequency_hz": "frequency", "phase_rad": "phase"}
    for title in rows.columns.drop("lost"):
        values = getattr(expected, names.get(title, title))
        np.testing.assert_allclose(rows[title], values[249::250], rtol=1e-9)
    assert remarks == ""


def test_json_lines_are_strict_json(cli):
    Path("input").write_bytes(b"".join(lines()))
    out = cli("follow", "input", *KNOWN, "--json")[1]
    rows = [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()]
    assert rows[0]["frequency_hz"] is None and rows[0]["locked"] is False
    require_the_tone(pd.DataFrame(rows))


@pytest.mark.parametrize(
    "form, flags",
    [
        ("{adc}\r\n", ()),
        ("{adc}\r", ()),
        ("{y:+.5e}\r\r\n\n", ()),
        ("{adc}\r\n\0", ()),
        ("A0: {adc:5d} mV\n", ()),
        ("V{y:.3f}\n", ()),
        (">sensor:{y:g}\n", ()),
        ("{y:.3f} µT\n", ()),
        ("{n},{y:.4f}\n", ()),
        ("{n:6d} 3.30 {noise:8.3f}\t{y:8.3f}\n", ()),
        ("2026-01-05T12:00:01.{n:04d} -> {adc}\n", ()),
        ('{{"t": {n}, "v": {y:.4f}}}\n', ("--channel", "v")),
        ("x={noise:.2f}, y={y:.4f}\n", ("--channel", "Y")),
        ("{noise:.3f};{y:.4f};{n}\n", ("--column", 2)),
    ],
)
def test_the_forms_of_lines(follow, form, flags):
    banner = b"\xff\xfe\x00\x9b12\r\nrst:0x1 (POWERON)\r\nSampler v1.2.3 at 1000 Hz\r\n\r\n"
    sent = lines(form)
    rows, remarks = follow([banner, b"\0" * form.endswith("\0"), *sent], *KNOWN, *flags)
    require_the_tone(rows)
    assert "garbled" not in remarks or form.endswith("\0")  # that one's last NUL has no line


def test_titles_and_decimal_commas(follow):
    sent = [line.replace(b".", b",") for line in lines("{n};{noise:.3f};{y:.4f}\n")]
    rows, _ = follow([b"ms;Other;U (V)\n", *sent], *KNOWN, "--channel", "U (V)")
    require_the_tone(rows)
    np.testing.assert_allclose(rows.amplitude[3:], 0.6, atol=1e-3)


@pytest.mark.parametrize("nominal", [(), ("--nominal", 50)])
def test_a_counter_that_wraps_is_no_signal(follow, nominal):
    sent = [b"%d,%b" % (n % 20, line) for n, line in enumerate(lines())]
    rows, remarks = follow(sent, "--rate", RATE, *nominal)
    require_the_tone(rows)
    assert "column 2 of 2" in remarks


@pytest.mark.parametrize("form, cut", [("{adc}\n", b"7\n"), ("{y:.4f}\n", b"49\n")])
def test_a_cut_first_line_is_no_sample(follow, form, cut):
    rows, _ = follow([cut, *lines(form)], *KNOWN)
    pd.testing.assert_frame_equal(rows, follow(lines(form), *KNOWN)[0])


GARBLED = [b"#?!", b"\xff\xfe", b"0.3\x0012", b"0.1.234", b"0.41", b"4123", b"0.1000 0.2000", b"-"]


def test_a_garbled_line_is_one_lost_sample(follow):
    sent, places = lines(), range(49, len(TONE), 50)  # also where each row is due
    for n, place in enumerate(places):
        sent[place] = GARBLED[n % len(GARBLED)] + b"\n"
    sent[777] = b"nan\n"
    rows, remarks = follow(sent, *KNOWN)
    require_the_tone(rows, 1e-3)
    angle = 2 * np.pi * HERTZ * (rows.time_s - 1 / RATE) + 1
    np.testing.assert_allclose(np.sin(rows.phase_rad - angle)[3:], 0, atol=1e-3)
    assert "garbled lines: 40 of 2000" in remarks and "NaN or infinite: 1" in remarks
    assert "'#?!' is garbled" in remarks and rows.lost.iloc[-1] == 41


@pytest.mark.parametrize("wrong", [b"52\n", b"512513\n"])
def test_a_garbled_line_that_is_still_a_number_gives_no_wrong_row(follow, wrong):
    sent = lines("{adc}\n")
    sent[1040] = wrong
    rows, _ = follow(sent, *KNOWN, "--interval", 0.01)
    assert (rows.frequency_hz - HERTZ).abs().max() < 0.01
    assert rows.locked[rows.time_s > 1.5].all()


def test_lines_may_come_in_any_pieces():
    sent = lines("{n}, {y:.4f}\r\n")[:200]
    sent[10] = sent[100] = b"5,\x80\r\n"
    data = b"".join([b"04\r\nready\r\n", *sent])
    expected = np.c_[np.arange(200), TONE[:200].round(4)]
    expected[[10, 100]] = np.nan
    for size in (1, 7, len(data)):
        source = Lines((data[at : at + size] for at in range(0, len(data), size)), print)
        np.testing.assert_array_equal(np.concatenate(list(source)), expected)
        assert source.garbled == 2


@pytest.mark.parametrize("rate, hertz", [(48000, 50.2), (8000, 1234.5), (400, 60.1), (20, 0.41)])
def test_it_finds_the_tone_and_loses_no_sample(follow, rate, hertz):
    time = np.arange(round(max(40 / hertz, 0.5) * rate)) / rate
    y = 3 + np.cos(2 * np.pi * hertz * time) + 0.01 * np.sin(2 * np.pi * 0.21 * rate * time)
    flags = ("--rate", rate, "--format", "f64le", "--interval", 1 / hertz)
    rows, remarks = follow(y.tobytes(), *flags)
    assert rows.locked[8:].all() and rows.frequency_hz.median() == pytest.approx(hertz, rel=1e-3)
    nominal = remarks.partition("near ")[2].split()[0]
    pd.testing.assert_frame_equal(rows, follow(y.tobytes(), *flags, "--nominal", nominal)[0])


def test_it_waits_for_a_tone_after_a_long_silence(follow):
    y = np.r_[1e-3 * np.random.default_rng(1).normal(size=70 * RATE), TONE]
    rows, remarks = follow(y.tobytes(), "--rate", RATE, "--format", "f64le")
    np.testing.assert_allclose(rows.time_s, np.arange(1, 721) / 10)
    assert not rows.locked[:700].any() and "still looking" in remarks
    np.testing.assert_allclose(rows.frequency_hz[703:], HERTZ, atol=1e-6)


def test_noise_gives_rows_without_numbers(follow):
    rows, remarks = follow(lines(values=np.tile(NOISE, 2)), *KNOWN)
    assert len(rows) == 40 and rows.frequency_hz.isna().all() and "no lock" in remarks


@pytest.mark.parametrize(
    "name, subtype, endian",
    [
        ("u8", "PCM_U8", "LITTLE"),
        ("S8", "PCM_S8", "LITTLE"),
        ("S16_LE", "PCM_16", "LITTLE"),
        ("s16be", "PCM_16", "BIG"),
        ("s24le", "PCM_24", "LITTLE"),
        ("S24_3BE", "PCM_24", "BIG"),
        ("s32", "PCM_32", "LITTLE"),
        ("FLOAT_LE", "FLOAT", "LITTLE"),
        ("f64be", "DOUBLE", "BIG"),
    ],
)
def test_raw_pcm(follow, name, subtype, endian):
    raw = io.BytesIO()
    soundfile.write(raw, np.c_[0 * TONE, TONE, 0 * TONE], RATE, subtype, endian, "RAW")
    rows, _ = follow(raw.getvalue() + b"\1", *KNOWN, "--format", name, "--channels", 3)
    require_the_tone(rows, 0.02)
    np.testing.assert_allclose(rows[["amplitude", "offset"]][3:], [[0.6, 0.1]] * 17, atol=0.01)


def test_arecords_24_bits_in_4_bytes(follow):
    words = (TONE * 2**23).astype("<i4") & 0xFFFFFF
    rows, _ = follow(words.tobytes(), *KNOWN, "--format", "S24_LE")
    np.testing.assert_allclose(rows.amplitude[3:], 0.6, atol=1e-3)


@pytest.mark.parametrize(
    "kind, subtype", [("WAV", "PCM_U8"), ("WAVEX", "PCM_24"), ("RF64", "FLOAT")]
)
def test_a_wav_header_gives_the_rate_and_the_format(follow, kind, subtype):
    wav = io.BytesIO()
    soundfile.write(wav, np.c_[0 * TONE, TONE], RATE, subtype, format=kind)
    require_the_tone(follow(wav.getvalue(), "--channel", 2)[0], 0.02)


def test_a_wav_headers_size_counts_only_if_tags_follow(follow):
    wav = io.BytesIO()
    soundfile.write(wav, TONE, RATE, "PCM_16", format="WAV")
    head, samples = wav.getvalue()[:44], wav.getvalue()[44:]

    def sized(whole, data):
        return b"RIFF" + whole.to_bytes(4, "little") + head[8:40] + data.to_bytes(4, "little")

    for sizes in ((36 + 200, 200), (0, 0), (2**32 - 1, 2**32 - 1)):
        require_the_tone(follow(sized(*sizes) + samples)[0])
    tags = b"LIST" + (1000).to_bytes(4, "little") + bytes(1000)
    require_the_tone(follow(sized(36 + 4000 + len(tags), 4000) + samples + tags)[0])


@pytest.mark.skipif(not shutil.which("sox"), reason="sox is not installed")
@pytest.mark.parametrize(
    "kind, flags", [("wav", ()), ("raw", ("--rate", 48000, "--format", "s24"))]
)
def test_what_sox_writes_into_a_pipe(follow, kind, flags):
    words = f"sox -n -r 48000 -b 24 -e signed -L -t {kind} - synth 2 sine {HERTZ} vol 0.5".split()
    require_the_tone(follow(subprocess.run(words, capture_output=True).stdout, *flags)[0])


@pytest.mark.parametrize(
    "data, flags, cause",
    [
        (b"", KNOWN, "before any sample"),
        (b"1\n" * 50 + b"7" * (LONGEST_LINE + 1), KNOWN, f"no end within {LONGEST_LINE} bytes"),
        ((30000 * TONE).astype("<i2").tobytes(), KNOWN, "give --format"),
        (b"".join(lines(values=NOISE)), ("--rate", RATE), "no tone was found"),
        (b"a:1 b:2\n", (*KNOWN, "--channel", "c"), "choose from 1 a, 2 b"),
        (b"1\n", (), "give --rate"),
        (b"1\n", ("--rate", 60, "--nominal", 50), "cannot carry 50 Hz"),
        (b"1\n", (*KNOWN, "--format", "s12"), "no format 's12'"),
        (b"1\n", (*KNOWN, "--format", "u8", "--channels", 0), "cannot be 0 channels"),
        (b"1\n", (*KNOWN, "--channels", 2), "give --format too"),
        (b"1\n", (*KNOWN, "--baud", 9600), "for a serial device"),
        (b"1\n", (*KNOWN, "--estimator", "ekf:cycles=3"), "as --cycles"),
        (b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\1\0", KNOWN, "header is cut"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(cli, data, flags, cause):
    Path("input").write_bytes(data)
    status, out, remarks = cli("follow", "input", *flags)
    assert status == 1 and cause in remarks and not out


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture
def beside(cli, monkeypatch):
    """Run it while `device(printed)` feeds it from a thread. `printed()` counts the samples."""

    def run(device, *arguments):
        counts, failures, original = [0], [], command._Rows._print

        def counting(rows, *parts):
            original(rows, *parts)
            counts.append(rows.count)

        def play():
            try:
                device(lambda: counts[-1])
            except BaseException as failure:
                failures.append(failure)

        monkeypatch.setattr(command._Rows, "_print", counting)
        thread = threading.Thread(target=play, daemon=True)
        thread.start()
        status, out, remarks = cli("follow", *arguments)
        thread.join()
        assert status == 0 and not failures, remarks
        return pd.read_csv(io.StringIO(out))

    return run


@posix
@pytest.mark.parametrize("kind", ["lines", "s16le"])
def test_a_serial_device_until_it_is_unplugged(beside, kind):
    import termios

    device, port = os.openpty()
    # In binary samples, a port that is not raw would act on CR, Ctrl-C, Ctrl-D, Ctrl-S and more.
    data = (30000 * TONE).astype("<i2").tobytes()
    if kind == "lines":
        data = b"".join([b"12\r\nready\r\n", *lines("{n},{adc}\r\n")])

    def play(printed):
        with open(device, "r+b", buffering=0) as wire:
            wait_until(lambda: termios.tcgetattr(port)[4] == termios.B115200)
            for at in range(0, len(data), 99):
                wire.write(data[at : at + 99])
            wait_until(lambda: printed() == len(TONE))
            os.set_blocking(device, False)
            assert wire.read() is None  # no echo

    require_the_tone(beside(play, os.ttyname(port), *KNOWN, "--baud", 115200, "--format", kind))
    os.close(port)


@posix
def test_a_named_pipe_on_which_samples_trickle(beside):
    os.mkfifo("pipe")

    def play(printed):
        with open("pipe", "wb", buffering=0) as pipe:
            for n, line in enumerate(lines(), 1):
                pipe.write(line)
                if n > 300 and n % 25 == 0:
                    wait_until(lambda n=n: printed() == n)

    require_the_tone(beside(play, "pipe", "--rate", RATE))


@posix
@pytest.mark.parametrize("ending, status", [("Ctrl-C", 130), ("closed output", 141)])
def test_rows_come_while_stdin_is_open_and_it_ends_cleanly(ending, status):
    words = [sys.executable, "-m", "bdfreq", "follow", *map(str, KNOWN)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = {name: it for name, it in os.environ.items() if name != "PYTHONUNBUFFERED"}
    # A test run in the background would hand down an ignored Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(words, bufsize=0, env=environment, **pipes) as process:
        signal.signal(signal.SIGINT, before)
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            process.stdin.write(b"".join([*lines()[:100], b"?\n", *lines()[101:300]]))
            *_, row = (process.stdout.readline().split(b",") for _ in range(4))
            assert float(row[1]) == pytest.approx(HERTZ, abs=0.01)
            if ending == "Ctrl-C":
                process.send_signal(signal.SIGINT)
            else:
                process.stdout.close()
                process.stdin.write(b"".join(lines()[300:400]))
            assert process.wait() == status
        finally:
            watchdog.cancel()
        remarks = process.stderr.read().decode()
    assert "garbled lines: 1 of" in remarks
    assert all(line.startswith("bdfreq: ") for line in remarks.splitlines())


def test_real_mains(follow, recordings):
    rows, remarks = follow((recordings / "mains_50hz_enf_whu.wav").read_bytes())
    assert len(rows) > 4800 and rows.locked[2:].all() and "near 50" in remarks
    assert rows.frequency_hz[:20].mean() == pytest.approx(50.03505, abs=0.002)
