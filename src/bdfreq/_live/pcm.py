"""Raw PCM: samples as binary numbers, with or without a WAV header before them."""

import itertools
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_NAME = re.compile(r"([su])(8|16|24|32)(_3|_)?([lb]e)?|(f)(32|64)_?([lb]e)?")
_LONGEST_HEADER = 1 << 20  # bytes
_MOST_CHANNELS = 1024
_WAV_KINDS = {1: "s", 3: "f"}


@dataclass(frozen=True)
class Encoding:
    kind: str  # s for signed, u for unsigned, f for floating point
    bits: int
    size: int  # bytes a sample
    order: str  # < or >

    def decode(self, data: bytes) -> np.ndarray:
        """With whole numbers scaled to a full range of +-1."""
        if self.kind == "f":
            with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN too
                return np.frombuffer(data, f"{self.order}f{self.size}").astype(float)
        cells: np.ndarray = np.frombuffer(data, np.uint8).reshape(-1, self.size)
        cells = cells if self.order == "<" else cells[:, ::-1]
        words = np.zeros((len(cells), 4), np.uint8)
        words[:, 4 - self.bits // 8 :] = cells[:, : self.bits // 8]
        if self.kind == "u":
            words[:, 3] ^= 0x80
        return words.view("<i4")[:, 0] * 2.0**-31


def encoding_named(name: str) -> Encoding:
    """As sox and ffmpeg name it, or arecord, whose S24_LE alone pads a sample to 4 bytes."""
    found = _NAME.fullmatch(name.lower().replace("float64", "f64").replace("float", "f32"))
    if not found or (found[3] == "_3" and found[2] != "24"):
        raise ValueError(
            f"there is no format {name!r}; choose lines, s8, u8, s16le, s24le, s32le, f32le or "
            "f64le, the same with be, or a name of arecord's such as S24_3LE"
        )
    bits = int(found[2] or found[6])
    size = 4 if bits == 24 and found[3] == "_" else bits // 8
    return Encoding(found[1] or "f", bits, size, ">" if "be" in (found[4], found[7]) else "<")


class Pcm:
    """Gives tables with a column for each channel, or for the chosen one.

    :ivar rate: samples a second, if a header said
    """

    garbled = 0

    def __init__(
        self, pieces: Iterator[bytes], encoding: Encoding, channels: int, rate: float | None = None
    ) -> None:
        if not 1 <= channels <= _MOST_CHANNELS:
            raise ValueError(f"there cannot be {channels} channels; give 1 to {_MOST_CHANNELS}")
        self._pieces, self._encoding, self.rate = pieces, encoding, rate
        self.names, self._columns = [""] * channels, slice(None)

    def choose(self, column: int) -> None:
        self._columns = slice(column, column + 1)

    def __iter__(self) -> Iterator[np.ndarray]:
        data, channels = b"", len(self.names)
        for piece in self._pieces:
            data += piece
            if whole := len(data) - len(data) % (channels * self._encoding.size):
                yield self._encoding.decode(data[:whole]).reshape(-1, channels)[:, self._columns]
                data = data[whole:]


def after_wav_header(pieces: Iterator[bytes]) -> Pcm | Iterator[bytes]:
    """The samples of a WAV stream, or all the pieces if they are none."""
    head = bytearray()

    def has(count: int) -> bool:
        while len(head) < count and (piece := next(pieces, b"")):
            head.extend(piece)
        return len(head) >= count

    if not (has(12) and head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE"):
        return itertools.chain([bytes(head)], pieces)
    at, layout = 12, b""
    while at < _LONGEST_HEADER and has(at + 8) and head[at : at + 4] != b"data":
        size = int.from_bytes(head[at + 4 : at + 8], "little")
        if head[at : at + 4] == b"fmt " and has(at + 8 + min(size, 40)):
            layout = bytes(head[at + 8 : at + 8 + min(size, 40)])
        at += 8 + size + size % 2
    if len(layout) < 16 or len(head) < at + 8 or head[at : at + 4] != b"data":
        raise ValueError("the WAV header is cut or damaged; send raw samples, and give --format")
    tag, channels, rate, _, frame, _ = struct.unpack_from("<HHIIHH", layout)
    tag = int.from_bytes(layout[24:26], "little") if tag == 0xFFFE else tag
    kind, width = _WAV_KINDS.get(tag), frame // max(channels, 1)
    if not kind or not rate or width not in ((4, 8) if kind == "f" else (1, 2, 3, 4)):
        raise ValueError("the WAV stream is compressed or damaged; have sox turn it into plain PCM")
    samples: Iterator[bytes] = itertools.chain([bytes(head[at + 8 :])], pieces)
    # Into a pipe, the sizes are guesses. They count only if they leave room for tags at the end.
    whole, size = (int.from_bytes(head[it : it + 4], "little") for it in (4, at + 4))
    if size and whole >= at + size + 8:
        samples = _first_bytes(samples, size)
    return Pcm(
        samples, Encoding("u" if width == 1 else kind, 8 * width, width, "<"), channels, rate
    )


def _first_bytes(pieces: Iterator[bytes], count: int) -> Iterator[bytes]:
    while count > 0 and (piece := next(pieces, None)) is not None:
        yield piece[:count]
        count -= len(piece)
