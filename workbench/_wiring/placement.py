"""Where the symbols go: Graphviz's dot puts them in columns, with joined ports level."""

import math

import pygraphviz

from .marks import Symbol
from .netlist import Link, Netlist

_SCALE = 72  # dot's points in a cell: so many that its rounding is lost in ours


def place(netlist: Netlist, symbols: list[Symbol], forward: list[Link], gap: int) -> list[complex]:
    """Each symbol's top left corner, with `gap` cells between columns.

    dot sees only sizes and port heights, so no user's text needs escaping.
    """
    graph = pygraphviz.AGraph(directed=True, strict=False)
    graph.graph_attr.update(rankdir="LR", ranksep=gap, nodesep=gap - 3, splines="none")
    for index, symbol in enumerate(symbols):
        graph.add_node(index, shape="plain", label=_rows(symbol))
    for start, end in forward:
        graph.add_edge(
            start.part,
            end.part,
            tailport=f"r{symbols[start.part].outputs[start.number].at.imag:.0f}:e",
            headport=f"r{symbols[end.part].inputs[end.number].at.imag:.0f}:w",
            weight=_straightness(netlist, forward, Link(start, end)),
        )
    graph.add_subgraph(netlist.having("input"), rank="source")
    graph.add_subgraph(netlist.having("output"), rank="sink")
    graph.layout("dot")

    corners = []
    for index, symbol in enumerate(symbols):
        x, y = map(float, graph.get_node(index).attr["pos"].split(","))
        corner = complex(x, -y) / _SCALE - symbol.size / 2
        # dot favours halves, so rounding at a half would part ports that it has made level.
        corners.append(complex(math.floor(corner.real + 0.4), math.floor(corner.imag + 0.4)))
    return corners


def _rows(symbol: Symbol) -> str:
    """An empty table of the symbol's size, with a port on each line of the grid."""
    cell = f'fixedsize="true" width="{symbol.size.real * _SCALE:.0f}" height="{_SCALE}"'
    lines = range(int(symbol.size.imag) + 1)
    rows = "".join(f'<tr><td port="r{line}" {cell}></td></tr>' for line in lines)
    return f'<<table border="0" cellspacing="0" cellpadding="0">{rows}</table>>'


def _straightness(netlist: Netlist, forward: list[Link], link: Link) -> int:
    """The main path outweighs a branch to a sink, and a first wire its rivals.

    Between equal weights dot would settle halfway, and bend both wires.
    """
    first_in = link == next(other for other in forward if other.end.part == link.end.part)
    first_out = link == next(other for other in forward if other.start.part == link.start.part)
    target = netlist.parts[link.end.part]
    onward = bool(target.outputs) or target.role == "output"
    return 2 + 8 * onward + 2 * first_in + first_out
