import io
import pickle
import struct

import numpy as np
import pytest
import soundfile
from reading.signals import sine

from bdfreq import RecordingError, read

SIGNAL = sine(np.arange(30_000) / 19.3) / 4


def encoded(samples=SIGNAL, kind="WAV", subtype="PCM_16"):
    file = io.BytesIO()
    soundfile.write(file, samples, 8000, subtype, format=kind)
    return file.getvalue()


@pytest.mark.parametrize(
    ("kind", "subtype", "bits"),
    [
        ("WAV", "PCM_U8", 8),
        ("WAV", "PCM_16", 16),
        ("WAVEX", "PCM_24", 24),
        ("WAV", "PCM_32", 32),
        ("WAV", "FLOAT", 24),
        ("RF64", "DOUBLE", 50),
        ("W64", "PCM_16", 16),
        ("AIFF", "PCM_16", 16),
        ("FLAC", "PCM_24", 24),
    ],
)
def test_samples_are_fractions_of_full_scale(kind, subtype, bits):
    recording = read(io.BytesIO(encoded(kind=kind, subtype=subtype)))
    assert isinstance(recording.samples, np.ndarray)
    assert abs(recording.samples - SIGNAL).max() <= 2.0 ** (2 - bits)
    assert (recording.rate, recording.warnings, recording.files) == (8000, (), ())


def test_channels_count_from_one():
    stereo = encoded(np.c_[-SIGNAL, SIGNAL])
    for channel in (2, "2", "Right"):
        assert abs(read(io.BytesIO(stereo), channel).samples - SIGNAL).max() < 1e-4
    with pytest.raises(RecordingError, match="1 'left', 2 'right'"):
        read(io.BytesIO(stereo))


@pytest.mark.parametrize("kind", ["WAV", "RF64", "FLAC", "AIFF"])
def test_a_truncated_file_gives_what_is_there(kind):
    data = encoded(kind=kind)
    recording = read(io.BytesIO(data[: len(data) // 2 + 1]))
    assert 10_000 < len(recording.samples) < 15_100
    assert abs(recording.samples - SIGNAL[: len(recording.samples)]).max() < 1e-4
    assert "truncated" in recording.warnings[0]


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF])
def test_a_wav_whose_size_was_never_written(size):
    data = bytearray(encoded())
    data[4:8] = data[40:44] = struct.pack("<I", size)
    recording = read(io.BytesIO(data))
    assert abs(recording.samples - SIGNAL).max() < 1e-4
    assert recording.warnings == ()


@pytest.mark.parametrize(("claim", "warnings"), [(0, 0), (0xFFFFFFFF, 1)])
def test_a_flac_with_no_length_or_a_huge_one(claim, warnings):
    data = bytearray(encoded(kind="FLAC"))
    data[22:26] = struct.pack(">I", claim)
    recording = read(io.BytesIO(data))
    assert abs(recording.samples - SIGNAL).max() < 1e-4
    assert len(recording.warnings) == warnings


@pytest.mark.parametrize("suffix", ["wav", "flac", "npy"])
def test_a_long_file_stays_on_disk(tmp_path, suffix):
    counts = (np.arange(5_000_000) % 30_011).astype(np.int16)
    path = tmp_path / f"long.{suffix}"
    if suffix == "npy":
        np.save(path, counts)
    else:
        soundfile.write(path, counts, 1000)
    truth = counts / (1 if suffix == "npy" else 2**15)
    samples = read(path, rate=1000, start=1).samples
    truth = truth[1000:]
    assert len(samples) == len(truth)
    assert np.array_equal(
        np.concatenate([samples[a : a + 20_000] for a in range(0, 10**6, 20_000)]), truth[: 10**6]
    )
    packed = pickle.dumps(samples)
    assert len(packed) < 2000
    for key in (
        np.s_[-5:],
        np.s_[4_000_000:4_000_100],
        np.s_[9:3],
        np.s_[::1001],
        np.s_[90:2:-7],
        77,
    ):
        assert np.array_equal(pickle.loads(packed)[key], truth[key])
    assert np.array_equal(samples, truth)
    assert isinstance(read(path, rate=1000, stop=10).samples, np.ndarray)
    path.unlink()
    with pytest.raises(RecordingError):
        samples[:10]


def test_a_long_stream_is_split_where_it_is_not_finite():
    values = np.zeros(4_500_000, np.float32)
    values[1_000_000:1_000_080] = np.nan
    recording = read(io.BytesIO(encoded(values, subtype="FLOAT")))
    assert [stretch.start for stretch in recording.stretches] == [0, 125.01]
    assert recording.stretches[1].samples[:3].tolist() == [0, 0, 0]
