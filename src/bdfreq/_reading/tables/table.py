"""The form that every format is brought to before a channel is chosen."""

from dataclasses import dataclass, field
from pathlib import Path

from bdfreq._reading.recording import Floats, Samples
from bdfreq._reading.tables.date_cells import Stamps, blank_stamps


@dataclass(eq=False)
class Column:
    """Numbers or calendar stamps, with NaN where a row has none."""

    number: int  # from 1, as in the file
    title: str
    unit: str
    values: Samples
    stamps: Stamps = field(default_factory=lambda: blank_stamps(0))
    leading: bool = False  # stands where a time without a title would
    finite: bool = False  # known to have no NaN, which spares a pass over a long file
    warnings: list[str] = field(default_factory=list)  # given only if the column is used

    @property
    def name(self) -> str:
        return self.title or f"column {self.number}"


@dataclass(eq=False)
class FileTable:
    """Columns of one length, and what the file says of their time."""

    columns: list[Column]
    label: str = ""  # its name, where a file has several
    rates: tuple[float, ...] = ()  # Hz, each rate that the file states
    time_unit: float | None = None  # s, from a setting rather than a title
    times: Floats | None = None  # in that unit or s, if kept apart from the channels
    only_signals: bool = False  # no column can be a time or an index
    skipped_rows: int = 0  # rows amid the data that hold no sample
    labels: list[list[str]] = field(default_factory=list)  # the first cells of text columns
    warnings: list[str] = field(default_factory=list)
    files: tuple[Path, ...] = ()

    def qualified(self, name: str) -> str:
        """A column's name among those of several tables, as in ``Sheet2!CH1``."""
        return f"{self.label}!{name}" if self.label else name
