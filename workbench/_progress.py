"""Progress bars, on standard error."""

from tqdm import tqdm


def progress_bar(total: float, title: str, show: bool | None, delay: float = 1.0) -> tqdm:
    """A bar that appears after `delay` s. `show` of None means only on a terminal."""
    return tqdm(
        total=total,
        desc=title,
        disable=None if show is None else not show,
        delay=delay,
        leave=False,
        bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed} < {remaining}",
    )
