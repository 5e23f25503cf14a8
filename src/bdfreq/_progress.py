"""Progress bars, on standard error or in a notebook."""

import sys

from tqdm import tqdm


def progress_bar(total: float, title: str, show: bool | None, delay: float = 1.0) -> tqdm:
    """A bar that appears after `delay` s. `show` of None means on a terminal or in a notebook."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    if show is None and in_notebook:
        show = True
    return tqdm(
        total=total,
        desc=title,
        # Jupyter paints standard error red, and a finished bar would leave a red strip.
        file=sys.stdout if in_notebook else sys.stderr,
        disable=None if show is None else not show,
        delay=delay,
        leave=False,
        bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed} < {remaining}",
    )
