"""A function's syntax tree and comments, from its file or its notebook's cell."""

import ast
import functools
import io
import linecache
import sys
import tokenize
import types
from collections.abc import Iterator
from dataclasses import dataclass

from bdfreq._export.c.values import Unexportable


@dataclass(frozen=True)
class Source:
    """The statements of a function, and its file's lines and comments by their numbers."""

    statements: list[ast.stmt]
    lines: list[str]
    comments: dict[int, str]


def source_of(function: types.FunctionType) -> Source:
    code = function.__code__
    lines = linecache.getlines(code.co_filename, function.__globals__)
    if code.co_filename == "<string>" and sys.argv[:1] == ["-c"]:
        lines = sys.orig_argv[-len(sys.argv)].splitlines(keepends=True)
    tree, comments = _parsed("".join(lines))
    found = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        if getattr(node, "name", "<lambda>") == code.co_name
        if [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
    ]
    if len(found) > 1:
        found.sort(key=lambda node: node.col_offset)
        twins = [it for it in _inside(compile(tree, "", "exec")) if it.co_name == code.co_name]
        twins = [it for it in twins if it.co_firstlineno == code.co_firstlineno]
        found = [node for node, it in zip(found, twins, strict=False) if _gist(it) == _gist(code)]
    if not found:
        raise Unexportable(
            f"Python has not kept the source of {code.co_name}; define it in a file or a notebook, "
            "on a line of its own"
        )
    node = found[0]
    _mangle(node, function.__qualname__)
    if isinstance(node, ast.Lambda):
        return Source([ast.copy_location(ast.Return(node.body), node)], lines, {})
    own = {at: text for at, text in comments.items() if node.lineno < at <= (node.end_lineno or 0)}
    return Source(node.body, lines, own)


def _mangle(function: ast.AST, qualified_name: str) -> None:
    """Within class A, Python takes self.__x for self._A__x."""
    owner = qualified_name.rpartition(".")[0].rpartition(".")[2].lstrip("_")
    for node in ast.walk(function) if owner.isidentifier() else ():
        if isinstance(node, ast.Attribute) and node.attr[:2] == "__" != node.attr[-2:]:
            node.attr = f"_{owner}{node.attr}"


@functools.lru_cache(maxsize=64)
def _parsed(text: str) -> tuple[ast.Module, dict[int, str]]:
    try:
        tokens = list(tokenize.generate_tokens(io.StringIO(text).readline))
        remarks = {
            it.start[0]: it.string[1:].strip() for it in tokens if it.type == tokenize.COMMENT
        }
        return ast.parse(text), remarks
    except (SyntaxError, tokenize.TokenError):
        return ast.parse(""), {}


def _inside(code: types.CodeType) -> Iterator[types.CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield constant
            yield from _inside(constant)


def _gist(code: types.CodeType) -> tuple[object, ...]:
    return code.co_code, code.co_consts, code.co_names, code.co_freevars
