"""Progress bars, on standard error."""

import sys

from tqdm import tqdm


def progress_bar(total: float, title: str, show: bool | None, delay: float = 1.0) -> tqdm:
    """A bar that appears after `delay` s. `show` of None means on a terminal or in a notebook."""
    if show is None and type(sys.stderr).__module__.startswith("ipykernel"):
        show = True
    return tqdm(
        total=total,
        desc=title,
        disable=None if show is None else not show,
        delay=delay,
        leave=False,
        bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed} < {remaining}",
    )
