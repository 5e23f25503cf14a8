"""Which wires run back, so that all the others can run from left to right."""

from .netlist import Link, Netlist


def feedback_links(netlist: Netlist) -> set[Link]:
    """As few as a walk from one of the sources finds.

    Given a choice, a loop closes at a minus sign or else behind its plant, as in a textbook.
    """
    parts = netlist.parts
    driven = {link.end.part for link in netlist.links}
    sources = [index for index in range(len(parts)) if index not in driven]
    order = [*sources, *netlist.having("sum"), *range(len(parts))]
    leaving: list[list[Link]] = [[] for _ in parts]
    for link in netlist.links:
        leaving[link.start.part].append(link)

    def oddness(links: set[Link]) -> tuple[int, int, int]:
        signs = [parts[link.end.part].inputs[link.end.number] for link in links]
        plants = sum(parts[link.start.part].continuous for link in links)
        return len(links), -signs.count("\N{MINUS SIGN}"), -plants

    walks = [_closing_links(leaving, [first, *order]) for first in sources or order]
    return min(walks, key=oddness)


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
