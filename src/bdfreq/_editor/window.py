"""bdsim's editor, with our blocks in its palette and ``bdfreq run`` behind its Run button."""

import ast
import functools
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

from bdedit import bdedit, block_param_window, interface
from bdedit.interface_manager import InterfaceWindow
from PySide6.QtCore import QProcess, QRect, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QPainter
from PySide6.QtWidgets import QMessageBox

from bdfreq._editor.palette import import_blocks


class _Settings(block_param_window.ParamWindow):
    """A block's settings, in rows close enough for an estimator's twenty to fit a laptop."""

    def __init__(self, block: Any) -> None:
        block.window.scale = 1  # bdedit's grows as the screen shrinks
        super().__init__(block)
        self.layout.setSpacing(2)
        for field in self.parameter_values:
            field.parentWidget().layout.setContentsMargins(9, 0, 9, 0)


class Window(InterfaceWindow):
    def __init__(self, resolution: QRect, debug: bool = False) -> None:
        self._icons = tempfile.TemporaryDirectory(prefix="bdfreq-icons-")
        palette = functools.partial(import_blocks, icons=Path(self._icons.name))
        vars(sys.modules["bdedit.block"])["ParamWindow"] = _Settings
        # bdedit would evaluate a field, and so a file's text, when the settings are updated.
        vars(block_param_window)["eval"] = lambda text: ast.literal_eval(
            ast.parse(text, "", "eval")
        )
        with mock.patch.object(interface, "import_blocks", palette):
            super().__init__(resolution, debug)
        self.setGeometry(resolution.adjusted(40, 60, -40, -40))
        self.interface.canvasView.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)

        # bdedit's other entries are flags of its own runner.
        for action in self.runMenu.actions()[1:]:
            self.runMenu.removeAction(action)
        self.flags = {
            "--accelerate": self.runMenu.addAction("Accelerate"),
            "--allow-eval": self.runMenu.addAction("Allow Python in the file (--allow-eval)"),
        }
        for action in self.flags.values():
            action.setCheckable(True)
        scene = self.interface.scene
        scene.loadFromFile = functools.partial(self._load, scene.loadFromFile)
        self.process = QProcess(self)
        self.process.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedOutputChannel)
        self.process.readyReadStandardError.connect(self._show_errors)
        self.messages = QMessageBox(QMessageBox.Icon.Warning, "bdfreq run", "", parent=self)
        self.messages.setTextFormat(Qt.TextFormat.PlainText)
        self.messages.setModal(False)

    def _load(self, load: Callable[[str], object], path: str) -> None:
        load(path)
        self.flags["--allow-eval"].setChecked(False)  # trust in one file is none in the next
        self.runButtonParameters["SimTime"] = self.interface.scene.sim_time
        self.simTimeBox.setText(str(self.interface.scene.sim_time))

    def runButton(self) -> None:
        self.updateSimTime()
        if not self.saveToFile():
            return
        self.abortButton()
        self.messages.hide()
        self.messages.setText("")
        flags = [flag for flag, action in self.flags.items() if action.isChecked()]
        # With -m, a file beside the diagram could stand in for any module.
        command = "import sys; del sys.path[0]; from bdfreq._cli import main; sys.exit(main())"
        path = str(Path(self.filename).resolve())
        self.process.start(sys.executable, ["-c", command, "run", path, *flags])

    def abortButton(self) -> None:
        self.process.kill()
        self.process.waitForFinished()

    def closeEvent(self, event: QCloseEvent) -> None:
        super().closeEvent(event)
        if event.isAccepted():
            self.abortButton()

    def _show_errors(self) -> None:
        text = bytes(self.process.readAllStandardError().data()).decode(errors="replace")
        self.messages.setText(self.messages.text() + text)
        self.messages.show()


def edit(path: Path | None) -> None:
    """Show the editor until it is closed. If `path` does not exist yet, Save makes it."""

    def opened(*arguments: Any) -> Window:
        window = Window(*arguments)
        if path is not None:
            window.loadFromFilePath(str(path))
            window.filename = str(path)
            window.updateApplicationName()
            QTimer.singleShot(200, window.miscFitView)
        return window

    with mock.patch.object(bdedit, "InterfaceWindow", opened), mock.patch("sys.argv", ["bdedit"]):
        bdedit.main()
