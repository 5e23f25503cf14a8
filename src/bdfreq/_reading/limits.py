"""Limits of size, each checked before the memory is asked for."""

from bdfreq._reading.recording import RecordingError

FILE_BYTES = 4 * 10**9  # of text, .mat, COMTRADE, TDMS, EDF and xls, which are read whole
UNPACKED_BYTES = 2 * 10**9  # of gzip, zip, xlsx, ods, npz and compressed .mat
PACKING_RATIO = 200  # tables pack about 5 to 1; asked only of what unpacks to over 100 MB
STREAM_BYTES = 16 * 10**9
LINE_BYTES = 10**6
COLUMNS = 4096
HEADER_LINES = 20_000
CELLS_A_BYTE = 4  # once short rows are padded; asked only of over SHEET_CELLS cells
SHEET_CELLS = 2 * 10**7
SAMPLES_IN_MEMORY = 2 * 10**8
SAMPLES_ON_DISK = 10**10
STRETCHES = 100_000


def check(size: float, limit: int, what: str) -> None:
    """Refuse a ``size`` past ``limit``; ``what`` names the things counted."""
    if size > limit:
        raise RecordingError(
            f"the file has more than the limit of {limit:,} {what}; export a smaller part"
        )


def most_unpacked(packed: int) -> int:
    """The most bytes that ``packed`` bytes may unpack to."""
    return min(UNPACKED_BYTES, max(10**8, PACKING_RATIO * packed))


def check_unpacked(size: int, packed: int) -> None:
    """Refuse ``packed`` bytes that unpack to an unlikely or unwieldy ``size`` in bytes."""
    limit = most_unpacked(packed)
    if size > limit:
        raise RecordingError(
            f"the file unpacks to more than the limit of {limit:,} bytes for its size; "
            "save it uncompressed, or export a smaller part"
        )
