"""WAV, FLAC and their kin, through libsndfile. Whole numbers become fractions of full scale."""

import bisect
import re
import struct
from dataclasses import dataclass
from typing import IO

import numpy as np
import soundfile

from bdfreq._output import option
from bdfreq._reading import limits
from bdfreq._reading.formats.opening import Source, spool
from bdfreq._reading.recording import DiskSamples, Floats, RecordingError
from bdfreq._reading.tables.table import Column, FileTable

_VALUES_AT_ONCE = 2**19

# WAV and AIFF are rows of chunks. Each has a name of four letters, a size, and its content.
_ORDERS = {b"RIFF": "<", b"RIFX": ">", b"FORM": ">"}
_UNKNOWN_SIZES = (0x7FFFFFFF, 0xFFFFFFFF, 0x7FFFF000, 0x7F000008, 0x80000000)  # written to a pipe
_TAG = re.compile(rb"\0?(ID3[\2-\4]|TAG|APETAGEX|LYRICSBEGIN)")
_MOST_CHUNKS = 1000


class _Sound(soundfile.SoundFile):
    def seekable(self) -> bool:
        # soundfile seeks after each read of a seekable file, which fails at the end of a FLAC
        # stream that is cut or of unknown length, and loses the samples just read.
        return False


@dataclass
class _Channel:
    source: Source
    index: int

    def __call__(self, start: int, stop: int) -> Floats:
        samples = np.empty(stop - start)
        try:
            with _Sound(self.source.path) as sound:
                if start:
                    sound.seek(start)
                each = max(1, _VALUES_AT_ONCE // sound.channels)
                # numpy converts the usual kind of sample several times faster than libsndfile.
                kind, unit = ("int16", 2.0**-15) if sound.subtype == "PCM_16" else ("float64", 1.0)
                for at in range(0, len(samples), each):
                    part = samples[at : at + each]
                    frames = sound.read(len(part), kind, always_2d=True)
                    if len(frames) < len(part):
                        raise EOFError
                    np.multiply(frames[:, self.index], unit, out=part)
        except (soundfile.SoundFileError, OSError, EOFError) as error:
            raise RecordingError(
                f"the audio is damaged or gone between samples {start:,} and {stop:,}; "
                "copy the file again, "
                f"or keep clear of them with {option('start')} and {option('stop')}"
            ) from error
        return samples


def read_audio(source: Source) -> FileTable:
    header = _read_header(source)
    source, cut = header.source, header.cut
    try:
        with _Sound(source.path) as sound:
            claimed, channels, rate = sound.frames, sound.channels, header.rate or sound.samplerate
            floating = sound.subtype in ("FLOAT", "DOUBLE")
            if sound.format not in ("WAV", "WAVEX", "AIFF"):
                sizes = re.findall(r"(\d+) \(should be (\d+)", sound.extra_info)
                cut |= any(int(stated) > int(true) for stated, true in sizes)
    except soundfile.LibsndfileError as error:
        raise RecordingError(
            f"the audio file is broken ({error.error_string.rstrip('.')}); export it again"
        ) from error
    frames = _readable_frames(_Channel(source, 0), min(claimed, limits.SAMPLES_ON_DISK + 1))
    limits.check(frames, limits.SAMPLES_ON_DISK, "samples")
    if not frames:
        raise RecordingError("the audio file holds no samples; export it again")
    cut |= frames < claimed < 2**62  # libsndfile gives the largest count for an unknown one
    names = ["left", "right"] if channels == 2 else [f"channel {n + 1}" for n in range(channels)]
    columns = [
        Column(n + 1, name, "", DiskSamples(_Channel(source, n), frames), finite=not floating)
        for n, name in enumerate(names)
    ]
    warnings = [f"the file is truncated; its first {frames / rate:.6g} s were read"] if cut else []
    if header.stale:
        warnings.append(
            f"the header claims only a part of the samples; all {frames / rate:.6g} s were read"
        )
    return FileTable(columns, rates=(float(rate),), only_signals=True, warnings=warnings)


def _readable_frames(fetch: _Channel, claimed: int) -> int:
    """How many of the claimed frames are there, found by bisection if not all."""

    def reaches(count: int) -> bool:
        try:
            fetch(count - 1, count)
        except RecordingError:
            return False
        return True

    if claimed == 0 or reaches(claimed):
        return claimed
    return bisect.bisect_left(range(1, claimed), True, key=lambda count: not reaches(count))


@dataclass
class _Header:
    """What libsndfile does not tell of a header: a wrong size, and a rate with a fraction."""

    source: Source  # a mended copy, if the size was too small
    cut: bool = False  # the file has fewer samples than it claims
    stale: bool = False  # it has more: the recorder stopped before it wrote the last size
    rate: float | None = None  # Hz, where the format allows a fraction


def _read_header(source: Source) -> _Header:
    header, head = _Header(source), source.head(28)
    if head.startswith(b"caff") and head[8:12] == b"desc" and len(head) == 28:
        header.rate = struct.unpack_from(">d", head, 20)[0]
    if not (order := _ORDERS.get(head[:4])):
        return header
    with source.path.open("rb") as file:
        file.seek(12)
        for _ in range(_MOST_CHUNKS):
            if len(opening := file.read(8)) < 8:
                break
            name, size = struct.unpack(order + "4sI", opening)
            start = file.tell()
            if name == b"COMM" and len(common := file.read(18)) == 18:
                exponent, mantissa = struct.unpack_from(">HQ", common, 8)  # a float of 80 bits
                if abs(exponent - 16383) < 64:
                    header.rate = mantissa * 2.0 ** (exponent - 16383 - 63)
            elif name in (b"data", b"SSND"):
                header.cut = size not in _UNKNOWN_SIZES and start + size > source.size
                if _samples_follow(file, start + size, source.size, order, size == 0):
                    header.source, header.stale = _with_size(file, source, start, order), size > 8
                    break
            file.seek(start + size + size % 2)
    return header


def _samples_follow(file: IO[bytes], end: int, size: int, order: str, unwritten: bool) -> bool:
    """Whether the rest of a file of ``size`` bytes is neither a chunk, nor a tag, nor padding."""
    if unwritten or size - end < 64:
        return unwritten and size > end
    file.seek(4)
    whole = 8 + struct.unpack(order + "I", file.read(4))[0]
    file.seek(end)
    rest = file.read(64)
    for at in (0, 1):  # not every writer pads a chunk to an even size
        name, length = struct.unpack_from(order + "4sI", rest, at)
        if re.fullmatch(rb"[\w ]{4}", name) and end + at + 8 + length <= max(size, whole) + 1:
            return False
    if _TAG.match(rest):
        return False
    file.seek(end)
    return any(block.strip(rest[:1]) for block in iter(lambda: file.read(2**20), b""))


def _with_size(file: IO[bytes], source: Source, start: int, order: str) -> Source:
    """A copy in which the chunk whose content begins at byte ``start`` runs to the end."""
    file.seek(0)
    copy = spool(file, source.origin)
    with copy.path.open("r+b") as mended:
        for content in (8, start):
            mended.seek(content - 4)
            mended.write(struct.pack(order + "I", min(source.size - content, 0xFFFFFFFF)))
    return copy
