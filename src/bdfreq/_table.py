"""Rows of results, for a terminal, a notebook, a spreadsheet, a report or a program."""

import csv
import html
import itertools
import json
import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bdfreq._markup import latex_text, markdown_paragraph, markdown_text
from bdfreq._output import FilePath, for_json, printable, spreadsheet_text, written_whole

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]
_MOST_ITEMS = 8
_LONG_GROUP = 9  # rows


@dataclass(frozen=True, repr=False)
class Table:
    """
    :ivar rows: a dict a row. None stands for a figure that does not apply, and inf for a time
        that was never reached.
    :ivar notes: how the figures were measured, and what stands out
    """

    rows: list[Row]
    notes: list[str]

    def to_dataframe(self) -> "pandas.DataFrame":
        """The rows as a ``pandas.DataFrame``, with the notes in its ``attrs["notes"]``."""
        import pandas

        frame = pandas.DataFrame(self.rows)
        # A column of nothing but None would hold objects, on which arithmetic fails.
        frame = frame.astype({name: float for name in frame if frame[name].isna().all()})
        frame.attrs["notes"] = list(self.notes)
        return frame

    def to_csv(self, path: FilePath) -> None:
        """Write the rows."""
        cells: list[list[object]] = [list(self.rows[0])]
        cells += [list(map(_for_csv, row.values())) for row in self.rows]
        # Without the byte-order mark, Excel would garble a name that is not ASCII.
        encoding = "utf-8" if repr(cells).isascii() else "utf-8-sig"
        with written_whole(path) as part, part.open("w", encoding=encoding, newline="") as file:
            csv.writer(file).writerows(cells)

    def to_json(self, path: FilePath | None = None) -> str:
        """The rows and notes as JSON, where inf becomes null. Also written to `path`, if given."""
        rows = [for_json(row) for row in self.rows]
        text = json.dumps({"rows": rows, "notes": self.notes}, indent=2, allow_nan=False)
        return _saved(text, path)

    def to_latex(self, path: FilePath | None = None) -> str:
        """The printed table as a LaTeX ``tabular``, with the notes under it. It needs no package.

        Also written to `path`, if given.
        """
        titles, *rows = (f"{' & '.join(row)} \\\\" for row in self._padded(latex_text))
        sides = "".join("l" if is_text else "r" for is_text in self._hold_text())
        rule = r"\hline"
        lines = [
            rf"\begin{{tabular}}{{{sides}}}",
            rule,
            titles,
            rule,
            *rows,
            rule,
            r"\end{tabular}",
        ]
        return _saved("\n\n".join(["\n".join(lines), *map(latex_text, self.notes)]), path)

    def to_markdown(self, path: FilePath | None = None) -> str:
        """The printed table in Markdown, with the notes under it.

        Also written to `path`, if given.
        """
        titles, *rows = self._padded(markdown_text)
        rule = [
            ":".ljust(max(len(title), 3), "-") if is_text else ":".rjust(max(len(title), 3), "-")
            for title, is_text in zip(titles, self._hold_text(), strict=True)
        ]
        table = "\n".join(f"| {' | '.join(row)} |" for row in (titles, rule, *rows))
        return _saved("\n\n".join([table, *map(markdown_paragraph, self.notes)]), path)

    def __repr__(self) -> str:
        titles, *rows = ("  ".join(cells).rstrip() for cells in self._padded(str))
        lines = [titles]
        for row, starts_group in zip(rows, self._group_starts(), strict=True):
            lines += ["", titles, row] if starts_group else [row]
        wrapper = textwrap.TextWrapper(96, subsequent_indent="  ", break_on_hyphens=False)
        notes = [wrapper.fill(printable(note)) for note in self.notes]
        return "\n".join([*lines, "", *notes]).rstrip()

    def _repr_html_(self) -> str:
        titles, *rows = zip(*self._columns(), strict=True)
        head = _element("tr", "".join(_element("th", html.escape(text)) for text in titles))
        # The class keeps Jupyter from reading a name between dollar signs as mathematics.
        return "".join(
            [
                '<div class="tex2jax_ignore mathjax_ignore"><table>',
                head,
                *(
                    head * starts_group
                    + _element("tr", "".join(_element("td", html.escape(text)) for text in row))
                    for row, starts_group in zip(rows, self._group_starts(), strict=True)
                ),
                "</table>",
                *(_element("p", html.escape(note)) for note in self.notes),
                "</div>",
            ]
        )

    def _group_starts(self) -> list[bool]:
        """For each row, whether the titles come again above it.

        They do after a long group of rows that share their first cell.
        """
        starts: list[bool] = []
        last = 0
        for _, group in itertools.groupby(self.rows, lambda row: next(iter(row.values()))):
            count = len(list(group))
            starts += [last >= _LONG_GROUP] + [False] * (count - 1)
            last = count
        return starts

    def _padded(self, escaped: Callable[[str], str]) -> list[tuple[str, ...]]:
        """The titles and each row, with text to the left of its column and numbers to the right."""
        columns = []
        for column, is_text in zip(self._columns(), self._hold_text(), strict=True):
            texts = list(map(escaped, column))
            width = max(map(len, texts))
            columns.append([text.ljust(width) if is_text else text.rjust(width) for text in texts])
        return list(zip(*columns, strict=True))

    def _hold_text(self) -> list[bool]:
        return [any(isinstance(row[key], str) for row in self.rows) for key, *_ in self._columns()]

    def _columns(self) -> list[list[str]]:
        """Each column that holds something, under its title."""
        columns = [[key, *(_for_eyes(row[key]) for row in self.rows)] for key in self.rows[0]]
        if not any(row.get("lost") for row in self.rows):
            columns = [column for column in columns if column[0] != "lost"]
        return [column for column in columns if any(column[1:])]


def cell(value: object) -> int | float | str | None:
    """A user's value as a row holds it: a number, None or a short text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, list | tuple):
        items = [str(cell(item)) for item in value[:_MOST_ITEMS]]
        return f"[{','.join(items + ['...'] * (len(value) > _MOST_ITEMS))}]"
    return getattr(value, "__name__", None) or repr(value)


def _saved(text: str, path: FilePath | None) -> str:
    if path is not None:
        with written_whole(path) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")
    return text


def _element(tag: str, content: str) -> str:
    return f"<{tag}>{content}</{tag}>"


def _for_csv(value: object) -> object:
    return spreadsheet_text(value) if isinstance(value, str) else value


def _for_eyes(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else printable(str(value))
    if value == math.inf:
        return "never"
    if 1000 <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:.1e}" if 0 < abs(value) < 1e-3 else f"{value:.3g}"
