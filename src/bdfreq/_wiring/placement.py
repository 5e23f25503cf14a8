"""Where the symbols go: Graphviz's dot puts them in columns, with joined ports level.

The wires that run back are found first, so that all the others can run from left to right.
"""

import math

import pygraphviz

from bdfreq._wiring.marks import Symbol
from bdfreq._wiring.netlist import Link, Netlist

_SCALE = 72  # dot's points in a cell: so many that its rounding is lost in ours


def place(netlist: Netlist, symbols: list[Symbol], forward: list[Link], gap: int) -> list[complex]:
    """Each symbol's top left corner, with `gap` cells between columns.

    dot sees only sizes and port heights, so no user's text needs escaping.
    """
    graph = pygraphviz.AGraph(directed=True, strict=False)
    graph.graph_attr.update(rankdir="LR", ranksep=gap, nodesep=max(1, gap - 4), splines="none")
    for index, symbol in enumerate(symbols):
        graph.add_node(index, shape="plain", label=_rows(symbol))
    # One wire a pair of parts is enough to place them, and more would pull them out of order.
    pairs = {(link.start.part, link.end.part): link for link in reversed(forward)}
    for start, end in sorted(pairs.values()):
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

    centres = [_centre(graph.get_node(index)) for index in range(len(symbols))]
    corners = []
    for centre, symbol in zip(centres, symbols, strict=True):
        column = [
            other for at, other in zip(centres, symbols, strict=True) if at.real == centre.real
        ]
        reach = max(other.size.real for other in column) / 2
        # Within its column a symbol keeps to the side from which it is fed; a source, to the other.
        x = centre.real - reach if symbol.inputs else centre.real + reach - symbol.size.real
        corners.append(complex(_snapped(x), _snapped(centre.imag - symbol.size.imag / 2)))
    return corners


def _centre(node: pygraphviz.Node) -> complex:
    x, y = map(float, node.attr["pos"].split(","))
    return complex(x, -y) / _SCALE


def _snapped(cells: float) -> int:
    # dot favours halves, so rounding at a half would part ports that it has made level.
    return math.floor(cells + 0.4)


def _rows(symbol: Symbol) -> str:
    """An empty table of the symbol's size, with a port on each line of the grid."""
    cell = f'fixedsize="true" width="{symbol.size.real * _SCALE:.0f}" height="{_SCALE}"'
    lines = range(int(symbol.size.imag) + 1)
    rows = "".join(f'<tr><td port="r{line}" {cell}></td></tr>' for line in lines)
    return f'<<table border="0" cellspacing="0" cellpadding="0">{rows}</table>>'


def _straightness(netlist: Netlist, forward: list[Link], link: Link) -> int:
    """The main path outweighs a branch to a sink, and both outweigh a bypass.

    Between equal weights dot would settle halfway and bend both wires, so one rival is preferred.
    """
    if _is_bypass(forward, link):
        return 1
    parts = netlist.parts
    rivals = [rival for rival in forward if rival.end.part == link.end.part]
    main_in = min(rivals, key=lambda rival: (not parts[rival.start.part].inputs, rival.end.number))
    main_out = next(rival for rival in forward if rival.start.part == link.start.part)
    target = parts[link.end.part]
    onward = bool(target.outputs) or target.role == "output"
    return 8 + 32 * onward + 16 * (link == main_in) + 4 * (link == main_out)


def _is_bypass(forward: list[Link], link: Link) -> bool:
    """Whether a longer path joins the same two parts."""
    ahead = {end.part for start, end in forward if start.part == link.start.part} - {link.end.part}
    while ahead and link.end.part not in ahead:
        ahead = {end.part for start, end in forward if start.part in ahead}
    return bool(ahead)


def feedback_links(netlist: Netlist) -> set[Link]:
    """The wires that run back: as few as a walk from one of the sources finds.

    Given a choice, a loop closes at a minus sign or else behind its plant, as in a textbook.
    """
    parts = netlist.parts
    driven = {link.end.part for link in netlist.links}
    sources = [index for index in range(len(parts)) if index not in driven]
    order = [*sources, *netlist.having("sum"), *range(len(parts))]
    leaving: list[list[Link]] = [[] for _ in parts]
    for link in netlist.links:
        leaving[link.start.part].append(link)

    def rank_as_feedback(links: set[Link]) -> tuple[int, int, int]:
        signs = [parts[link.end.part].inputs[link.end.number] for link in links]
        plants = sum(parts[link.start.part].continuous for link in links)
        return len(links), -signs.count("\N{MINUS SIGN}"), -plants

    walks = [_closing_links(leaving, [first, *order]) for first in sources or order]
    return min(walks, key=rank_as_feedback)


def _closing_links(leaving: list[list[Link]], roots: list[int]) -> set[Link]:
    """The links that lead a depth-first walk back onto its own trail."""
    closing: set[Link] = set()
    seen: set[int] = set()
    for root in roots:
        trail = {} if root in seen else {root: iter(leaving[root])}
        seen.add(root)
        while trail:
            link = next(next(reversed(trail.values())), None)
            if link is None:
                trail.popitem()
            elif link.end.part in trail:
                closing.add(link)
            elif link.end.part not in seen:
                seen.add(link.end.part)
                trail[link.end.part] = iter(leaving[link.end.part])
    return closing
