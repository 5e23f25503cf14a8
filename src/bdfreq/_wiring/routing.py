"""Wires along the grid, round the symbols. dot's own right-angled wires ignore ports."""

import heapq
import itertools
from collections.abc import Iterator

from bdfreq._wiring.marks import DOWN, LEFT, RIGHT, UP, Arrow, Mark, Outline, Pin, Symbol, bounds

# What a wire pays, in cells of length.
_BEND, _CROSSING, _GRAZING, _WRONG_SIDE = 5.0, 20.0, 1.0, 0.5
_SHARED_FORK = -2.5
_JUNCTION = 0.5 + 0.5j

State = tuple[complex, complex]  # a point, and the heading on arrival


class NoRoomError(RuntimeError):
    """The symbols stand too close for a wire to pass."""


class Router:
    """Lays one wire after another. Those of different signals meet only to cross squarely."""

    def __init__(self, symbols: list[Symbol], area: tuple[complex, complex]) -> None:
        self.tangle = 0.0  # what the wires so far have paid beyond the shortest way
        self._area = area
        self._blocked = {point for symbol in symbols for point in _points(symbol, 0)}
        self._near = {point for symbol in symbols for point in _points(symbol, 1)}
        self._exits = {pin.exit for symbol in symbols for pin in symbol.inputs + symbol.outputs}
        # For each point, the signals there and the ways in which each leaves it.
        self._laid: dict[complex, dict[Pin, set[complex]]] = {}
        self._trees: dict[Pin, list[complex]] = {}

    def join(self, source: Pin, target: Pin) -> list[Mark]:
        """The wire to `target`, which branches off the source's earlier wires if it has any."""
        tree = self._trees.setdefault(source, [])
        starts = [(point, 0j) for point in tree if len(self._laid[point]) == 1]
        path = self._search(starts or [(source.exit, source.outward)], source, target)
        marks: list[Mark] = []
        if tree:
            marks.append(Outline(path[0] - _JUNCTION / 2, _JUNCTION, "junction"))
        corners = [*path, target.at] if tree else [source.at, *path, target.at]
        tree += path[:-1] or path

        steps = [after - before for before, after in itertools.pairwise(corners)]
        for point, step in zip(corners, steps, strict=False):
            self._laid.setdefault(point, {}).setdefault(source, set()).add(step / abs(step))
            self._laid.setdefault(point + step, {}).setdefault(source, set()).add(-step / abs(step))
        stretches = itertools.groupby(steps, lambda step: step / abs(step))
        return [Arrow(corners[0], tuple(sum(stretch, 0j) for _, stretch in stretches)), *marks]

    def _search(self, starts: list[State], source: Pin, target: Pin) -> list[complex]:
        """The cheapest path to the target's exit, by A*."""
        queue: list[tuple[float, int, float, State, State | None]] = []
        tickets = itertools.count(0, -1)  # of equals the newest goes first, which heads straight on

        def offer(state: State, cost: float, before: State | None) -> None:
            away = target.exit - state[0]
            least = abs(away.real) + abs(away.imag) + _BEND * bool(away.real and away.imag)
            heapq.heappush(queue, (cost + least, next(tickets), cost, state, before))

        for state in starts:
            forks = len(self._laid.get(state[0], {}).get(source, ())) > 2
            offer(state, _GRAZING * (state[0] in self._near) + _SHARED_FORK * forks, None)
        reached: dict[State, State | None] = {}
        while queue:
            _, _, cost, state, before = heapq.heappop(queue)
            if state in reached:
                continue
            reached[state] = before
            if state[0] == target.exit:
                path = [state[0]]
                while before is not None:
                    path.append(before[0])
                    before = reached[before]
                span = path[-1] - path[0]
                self.tangle += cost - abs(span.real) - abs(span.imag)
                return path[::-1]
            for onward, price in self._moves(state, source, target):
                if onward not in reached:
                    offer(onward, cost + price, state)
        raise NoRoomError

    def _moves(self, state: State, source: Pin, target: Pin) -> Iterator[tuple[State, float]]:
        here, heading = state
        low, high = self._area
        returning = target.exit.real < source.exit.real
        for way in (RIGHT, DOWN, UP, LEFT) if returning else (RIGHT, DOWN, UP):
            point = here + way
            inside = low.real <= point.real <= high.real and low.imag <= point.imag <= high.imag
            if way == -heading or not inside or point in self._blocked:
                continue
            if point in self._exits and point != target.exit:
                continue
            others = self._laid.get(point, {})
            # Only a wire that runs straight across can be passed, and so not turned onto.
            if source in others or any(ways != {way * 1j, way * -1j} for ways in others.values()):
                continue
            price = 1 + _CROSSING * bool(others) + _GRAZING * (point in self._near)
            if heading and way != heading:
                price += _BEND
            if point == target.exit and way != -target.outward:
                price += _BEND
            # Feedback passes below the blocks, and a bypass above them.
            if way == LEFT and point.imag < target.at.imag:
                price += _WRONG_SIDE
            if way == RIGHT and point.imag > max(source.at.imag, target.exit.imag):
                price += _WRONG_SIDE
            yield (point, way), price


def surroundings(symbols: list[Symbol], margin: int) -> tuple[complex, complex]:
    low, high = bounds([symbol.at + side * symbol.size for symbol in symbols for side in (0, 1)])
    return low - complex(margin, margin), high + complex(margin, margin)


def _points(symbol: Symbol, margin: int) -> Iterator[complex]:
    for x in range(-margin, int(symbol.size.real) + margin + 1):
        for y in range(-margin, int(symbol.size.imag) + margin + 1):
            yield symbol.at + complex(x, y)
