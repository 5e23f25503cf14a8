"""Text in any encoding and with any line end, as UTF-8 with line feeds."""

import codecs
import re
from pathlib import Path

from bdfreq._reading import limits
from bdfreq._reading.recording import RecordingError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1250", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
# Typographic signs that stand in numbers, and their plain forms.
_PLAIN = {"\ufeff": "", "\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
_FULL_WIDTH = re.compile("[\uff0b\uff0d\uff0e\uff10-\uff19\uff08\uff09]")  # + - . 0 to 9 ( )


def load_text(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(4096).rstrip(b"\0")
    if not _wide_encoding(head) and len(_CONTROL.findall(head)) > 8 + len(head) // 50:
        raise RecordingError(
            "this is not a format that can be read; export it as CSV, xlsx, WAV, FLAC, "
            "COMTRADE (name the .cfg, with the .dat beside it), .mat or .npy"
        )
    limits.check(path.stat().st_size, limits.FILE_BYTES, "bytes of text")
    return normalise(path.read_bytes())


def normalise(data: bytes) -> bytes:
    if wide := _wide_encoding(data[:4096]):
        data = data.decode(wide, "ignore").encode()
    if not data.isascii():
        text = _decode(data.removeprefix(codecs.BOM_UTF8))
        for sign, plain in _PLAIN.items():
            text = text.replace(sign, plain)
        data = _FULL_WIDTH.sub(lambda sign: chr(ord(sign[0]) - 0xFEE0), text).encode()
    if b"\r" in data:
        mixed = data.count(b"\r", 0, 2**16) > 3 * data.count(b"\n", 0, 2**16)
        data = data.replace(b"\r", b"\n" if mixed or b"\n" not in data else b"")
    if b"\x1b" in data:  # a terminal's colours
        data = re.sub(rb"\x1b\[[\d;]*[A-Za-z]", b"", data)
    # A logger that lost power leaves padding, and DOS ends a file with Ctrl-Z.
    return data.replace(b"\0", b"").rstrip(b"\x1a")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes) -> str:
    try:
        return codecs.getincrementaldecoder("utf-8")().decode(data, final=len(data) < 200)
    except UnicodeDecodeError:
        return data.decode(_code_page(data), "replace")


def _code_page(data: bytes) -> str:
    """Guess from the lines with words. Numbers read the same under every guess."""
    worded = b"\n".join(line for line in data[: 2**16].splitlines() if not line.isascii())
    runs = _HIGH_BYTES.findall(worded)
    if all(len(run) < 3 for run in runs):
        # Lone accents and signs, too few for statistics. The signs for micro and degree
        # tell the DOS and Macintosh pages from the Windows one.
        if re.search(rb"\xe6[sVA]\b|\xf8[CF]\b", worded):
            return "cp850"
        return "mac-roman" if re.search(rb"\xa1[CF]\b", worded) else "cp1252"
    # One or two words are also too few, so the commonest titles are looked for first.
    for word, page in (
        ("ремя", "cp1251"),
        ("时间", "gb18030"),
        ("時間", "cp932"),
        ("시간", "cp949"),
    ):
        if word.encode(page) in worded:
            return page
    from charset_normalizer import from_bytes

    best = from_bytes(worded, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
