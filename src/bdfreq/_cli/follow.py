"""``bdfreq follow``."""

import argparse
import itertools
import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bdfreq._live.lines import Lines
from bdfreq._live.pcm import Pcm, after_wav_header, encoding_named
from bdfreq._live.port import opened
from bdfreq._output import printable

if TYPE_CHECKING:
    from bdfreq._live.stream import Readings, Stream

_TITLES = ("time_s", "frequency_hz", "amplitude", "offset", "phase_rad", "locked", "lost")
_PATIENCE = 10  # times the cycles that a lock takes, before it says that it has none
_CURES = "check --rate and --nominal, or raise --cycles if there is much noise"


def run(arguments: argparse.Namespace) -> None:
    is_text = arguments.format == "lines"
    encoding = None if is_text else encoding_named(arguments.format)
    with opened(arguments.source, arguments.baud) as pieces:
        # The source is being read by now, and loses nothing while the slow imports load.
        if arguments.rate and arguments.nominal:
            _stream(arguments, arguments.rate, arguments.nominal)  # refuses bad settings at once
        source = after_wav_header(pieces)
        if isinstance(source, Pcm):
            _follow(source, arguments)
        elif encoding:
            channels = 1 if arguments.channels is None else arguments.channels
            _follow(Pcm(source, encoding, channels), arguments)
        elif arguments.channels is None:
            _follow(Lines(source, _say), arguments)
        else:
            raise ValueError("--channels is for raw PCM; give --format too, or leave it out")


def _follow(source: Pcm | Lines, arguments: argparse.Namespace) -> None:
    rate = arguments.rate or source.rate
    if rate is None:
        raise ValueError("the sample rate is unknown; give --rate, in samples a second")
    if source.rate and rate != source.rate:
        _say(f"the WAV header says {source.rate:g} samples a second, but --rate {rate:g} is used")
    rows = _Rows(rate, arguments.interval, arguments.json)
    try:
        tables = iter(source)
        nominal, first = _find_signal(source, tables, rows, arguments)
        stream = _stream(arguments, rate, nominal)
        patience = rows.count + _PATIENCE * (arguments.cycles + 4) * rate / nominal
        for samples in itertools.chain([first], (table[:, 0] for table in tables)):
            rows.print(stream._bridged(samples))
            if not rows.has_locked and rows.count > patience:
                patience = math.inf
                _say(f"no lock on a tone near {nominal:g} Hz so far; {_CURES}")
    finally:
        if source.garbled:
            _say(f"garbled lines: {source.garbled} of {max(rows.count, source.garbled)}")
        if rows.lost > source.garbled:
            _say(f"samples that were NaN or infinite: {rows.lost - source.garbled}")
    if not rows.count // rows.every:
        _say(f"the input ended after {rows.count} samples, before the first row")
    elif not rows.has_locked and patience < math.inf:
        _say(f"the input ended with no lock on a tone near {nominal:g} Hz; {_CURES}")


def _stream(arguments: argparse.Namespace, rate: float, nominal: float) -> "Stream":
    from bdfreq._live.stream import stream

    chosen = arguments.estimator
    name, settings = (chosen, {}) if isinstance(chosen, str) else chosen
    if twice := {"rate", "nominal", "cycles", "estimator"} & settings.keys():
        raise ValueError(f"give {min(twice)} as --{min(twice)}, and not among the settings")
    return stream(rate, nominal, name, arguments.cycles, **settings)


def _find_signal(
    source: Pcm | Lines, tables: Iterator[np.ndarray], rows: "_Rows", arguments: argparse.Namespace
) -> tuple[float, np.ndarray]:
    """Choose the source's column. Returns the nominal frequency, and the samples read so far."""
    if (table := next(tables, None)) is None:
        raise ValueError("the input ended before any sample came")
    if arguments.channel is not None:
        column = _column(arguments.channel, source.names)
        source.choose(column)
        table = table[:, column : column + 1]
    if arguments.nominal and table.shape[1] == 1:
        return arguments.nominal, table[:, 0]
    from bdfreq._live.search import Search

    search = Search(rows.rate, arguments.nominal, _say)
    while True:
        found = search.end() if table is None else search.add(table)
        rows.print_blanks(search.dropped - rows.count)
        if found:
            break
        table = next(tables, None)
    where = ""
    if search.kept.shape[1] > 1:
        source.choose(found.column)
        where = f" in column {found.column + 1} of {len(source.names)}"
    _say(f"following a tone near {found.nominal:g} Hz{where}")
    return found.nominal, search.kept[:, found.column]


def _column(wanted: str, names: list[str]) -> int:
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    lowered = [name.lower() for name in names]
    if wanted and wanted.lower() in lowered:
        return names.index(wanted) if wanted in names else lowered.index(wanted.lower())
    listing = ", ".join(f"{n} {name}".rstrip() for n, name in enumerate(names, 1))
    raise ValueError(f"there is no channel {wanted!r}; choose from {listing}")


class _Rows:
    """Prints a row after each `every` samples. Without a lock, it has no numbers.

    :ivar count: the samples so far, of which `lost` were missing
    """

    def __init__(self, rate: float, interval: float, as_json: bool) -> None:
        self.rate, self.every = rate, max(1, round(min(interval * rate, 1e18)))
        self.count = self.lost = 0
        self.has_locked = False
        self._row, self._blank = ",".join(["{}"] * len(_TITLES)), "nan"
        self._titles = ",".join(_TITLES) + "\n"
        if as_json:
            self._row = "{{" + ", ".join(f'"{title}": {{}}' for title in _TITLES) + "}}"
            self._blank, self._titles = "null", ""
        self._flags = ("false", "true") if as_json else ("0", "1")

    def print(self, readings: "Readings") -> None:
        numbers = (readings.frequency, readings.amplitude, readings.offset, readings.phase)
        self._print(readings.gap, readings.locked, numbers)

    def print_blanks(self, count: int) -> None:
        """For samples that no estimator gets."""
        self._print(np.zeros(count, bool), np.zeros(count, bool), ())

    def _print(self, gap: np.ndarray, locked: np.ndarray, numbers: tuple[np.ndarray, ...]) -> None:
        first, lost, lines = self.count + 1, self.lost + np.cumsum(gap), []
        self.count, self.lost = self.count + len(gap), self.lost + int(np.count_nonzero(gap))
        self.has_locked |= bool(locked.any())
        for n in range(-first % self.every, len(gap), self.every):
            is_locked = bool(locked[n])
            cells = [f"{it[n]:.10g}" for it in numbers] if is_locked else [self._blank] * 4
            time = f"{(first + n) / self.rate:.15g}"
            lines.append(self._row.format(time, *cells, self._flags[is_locked], lost[n]) + "\n")
        if lines:
            sys.stdout.write(self._titles + "".join(lines))
            sys.stdout.flush()
            self._titles = ""


def _say(message: str) -> None:
    print(f"bdfreq: {printable(message)}", file=sys.stderr, flush=True)
