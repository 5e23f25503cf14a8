"""``bdfreq edit``."""

import argparse
import importlib.util
import os
import shutil
import sys

from bdfreq._editor.loading import examples, read_model
from bdfreq._output import require_writable

_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def run(arguments: argparse.Namespace) -> None:
    if importlib.util.find_spec("PySide6") is None:
        raise ValueError('the editor needs Qt; install it with: pip install "bdfreq[editor]"')
    # Without one, Qt aborts the process.
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREENS)):
        raise ValueError("the editor needs a screen, and DISPLAY is not set")
    try:
        from bdfreq._editor.window import edit
    except ImportError as cause:
        raise ValueError(f"Qt does not load ({cause}); install that system library") from None
    path = arguments.file
    if path is not None:
        require_writable(path, in_place=True)  # the Run button saves it
        if not path.exists() and str(path) in examples():
            shutil.copyfile(examples()[str(path)], path)
        if path.exists():
            # The editor would drop the blocks that it does not know, and save the rest.
            read_model(path)
    edit(path)
