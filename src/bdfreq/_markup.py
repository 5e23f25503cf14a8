"""Any text, written so that LaTeX or Markdown shows it and acts on none of it."""

import re

from bdfreq._output import printable

_LATEX = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # At the start of a row, these would belong to the \\ before it.
    **{char: f"{{{char}}}" for char in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # LaTeX's default font has other signs in the places of these.
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}
_LIGATURE = re.compile(r"([-',])(?=\1)")
# An underscore between two letters or digits, as in rms_hz, means nothing to Markdown.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$#^{}]|(?<![^\W_])_|_(?![^\W_])")
_STARTS_A_LIST = re.compile(r"^(\d+(?=[.)]( |$))|(?=[-+]))")


def latex_text(text: str) -> str:
    return _LIGATURE.sub(r"\1{}", printable(text).translate(str.maketrans(_LATEX)))


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def markdown_paragraph(text: str) -> str:
    """Its start must make neither a list nor code of it."""
    return _STARTS_A_LIST.sub(r"\1\\", markdown_text(text).lstrip())
