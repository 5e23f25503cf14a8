"""A diagram as the two C functions that set it up and take it one step on."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bdfreq._engine.bdsim_internals import clock_of
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.nodes import Node, Signal, calls_in
from bdfreq._engine.errors import faults_of, title
from bdfreq._export.blueprint import Blueprint, short_name
from bdfreq._export.c.text import braced, comment, identifier
from bdfreq._export.c.unit import Unit
from bdfreq._export.c.values import Array, Kind
from bdfreq._export.calls import Calls, Places, begin_name
from bdfreq._export.harness import Port


@dataclass(frozen=True)
class CProgram:
    """What the header and the source file are put together from."""

    unit: Unit
    types: list[str]
    state_bytes: int
    init: str
    step: str
    inputs: list[str]
    outputs: list[str]
    definitions: list[str]


def translate(blueprint: Blueprint, prefix: str, is_single: bool) -> CProgram:
    unit = Unit(prefix, is_single)
    while True:
        known = dict(unit.widened), unit.avoided
        made = _Writer(blueprint, unit).program()
        unit = Unit(prefix, is_single, unit.widened, unit.avoided | {*unit.names.values()})
        if (unit.widened, unit.avoided) == known:
            return made


class _Writer:
    def __init__(self, blueprint: Blueprint, unit: Unit) -> None:
        self.blueprint, self.unit, prefix = blueprint, unit, unit.prefix
        for name in ("real", "state", "outputs", "init", "step", "selftest"):
            unit.names[name] = f"{prefix}_{name}"
        for name in ("H", "RATE_HZ", "STATE_BYTES", "NO_MAIN"):
            unit.names[name] = f"{prefix.upper()}_{name}"
        self.real = unit.c_type(Kind.REAL)
        self.places = Places(blueprint, unit)
        self.fields: dict[str, tuple[Any, Any]] = {}  # of the state: type and first value
        self.due = {clock: f"due{n or ''}" for n, clock in enumerate(blueprint.slow)}
        self.arguments = _distinct(
            blueprint.harness.inputs,
            {"state", "v", "t", "outputs", *self.due.values(), *unit.avoided},
        )
        self.owners: dict[str, Any] = {}
        self.needs_time = False

    def program(self) -> CProgram:
        unit, blueprint, prefix = self.unit, self.blueprint, self.unit.prefix
        outputs = _distinct(blueprint.harness.outputs, unit.public)
        wires = [blueprint.wire(port) for port in blueprint.harness.outputs]
        is_one = [wire.size for wire in wires] == [1]
        body = self._step()
        if is_one:
            body.append(f"return v[{self.places.index(wires[0]).code}];")
        else:
            body += self._returning(dict(zip(outputs, wires, strict=True)))
        firsts = [0, *itertools.accumulate(signal.size for signal in self.places.names)]
        self.fields["wires"] = Array(Kind.REAL, (firsts[-1],)), None
        fields = sorted(self.fields.items(), key=lambda field: unit.size(field[1][0]))
        parts = [kind for _, (kind, _) in fields if not isinstance(kind, Kind | Array)]
        structs = [*dict.fromkeys(struct for part in parts for struct in unit.structs(part))]
        members = [f"{unit.storage(kind, name)};" for name, (kind, _) in fields]
        structs.append(tuple(braced("typedef struct", members, f" {prefix}_state;")))
        if not is_one:
            members = [f"{self._port(*pair)};" for pair in zip(outputs, wires, strict=True)]
            structs.append(tuple(braced("typedef struct", members, f" {prefix}_outputs;")))

        pairs = zip(self.arguments, blueprint.harness.inputs, strict=True)
        given = "".join(
            f", {self._port(name, blueprint.wire(port), 'const ')}" for name, port in pairs
        )
        init = f"void {prefix}_init({prefix}_state *state)"
        result = self.real if is_one else f"{prefix}_outputs"
        step = f"{result} {prefix}_step({prefix}_state *state{given})"
        functions = [init, *braced("", self._init()), "", step, *braced("", body)]
        places = [
            f"{name} = {at}," for name, at in zip(self.places.names.values(), firsts, strict=False)
        ]
        definitions = [
            *comment("Where each wire, and each number of a stock block, lies in state->wires."),
            *braced("enum", places, ";"),
            "",
            *unit.needed_by(functions),
            *functions,
        ]
        types = [line for struct in structs for line in (*struct, "")]
        size = unit.size([kind for _, (kind, _) in fields])
        return CProgram(unit, types, size, init, step, self.arguments, outputs, definitions)

    def _port(self, name: str, wire: Signal, qualifier: str = "") -> str:
        if wire.size == 1:
            return f"{self.real} {name}"
        return f"{qualifier}{self.real} {name}[{wire.size}]"

    def _copy(self, wire: Signal, statement: str, name: str) -> str:
        if wire.size == 1:
            return statement.format(f"v[{self.places.index(wire).code}]", name)
        each = statement.format(f"v[{self.places.index(wire).code} + i]", f"{name}[i]")
        return f"for (int32_t i = 0; i < {wire.size}; i++) {each}"

    def _returning(self, outputs: dict[str, Signal]) -> list[str]:
        copies = [self._copy(wire, "outputs.{1} = {0};", name) for name, wire in outputs.items()]
        return [f"{self.unit.prefix}_outputs outputs;", *copies, "return outputs;"]

    def _init(self) -> list[str]:
        lines = []
        for name, (kind, value) in self.fields.items():
            if name != "wires":
                with faults_of(self.owners.get(name)):
                    first = [*self.unit.first_values(f"state->{name}", kind, value)]
                if "reset" in getattr(self.owners.get(name), "_gates", ()):
                    begin = begin_name(self.unit, name)
                    head = f"static void {begin}({self.unit.prefix}_state *state)"
                    self.unit.definitions[begin] = [head, *braced("", first or ["(void)state;"])]
                    first = [f"{begin}(state);"]
                lines += [*first, ""]
        [count] = self.fields["wires"][0].shape
        lines.append(f"for (int32_t i = 0; i < {count}; i++) state->wires[i] = 0;")
        for signal, name in self.places.names.items():
            numbers = self.blueprint.memory[signal.place]
            if signal.size == 1 and numbers[0]:
                lines.append(f"state->wires[{name}] = {self.unit.literal(numbers[0]).code};")
            elif numbers.any():
                [line] = self.unit.first_values(name, Array(Kind.REAL, (signal.size,)), numbers)
                lines.append(line.replace(f" {name}[i] =", f" state->wires[{name} + i] ="))
        return lines

    def _step(self) -> list[str]:
        blueprint, clock = self.blueprint, self.blueprint.harness.clock
        given = dict(
            zip((it.source.block for it in blueprint.harness.inputs), self.arguments, strict=True)
        )
        work, later = [], []
        for block in blueprint.order:
            own = clock_of(block)
            if block in given:
                wire = blueprint.workspace.wires[block, 0]
                work += self._when(own, [self._copy(wire, "{0} = {1};", given[block])])
            elif block not in blueprint.kept:
                when = own if isinstance(block, StepBlock) else None
                work += self._block(block, blueprint.outputs[block], when)
                later += self._block(
                    block, blueprint.updates.get(block, []), own, ": its next state"
                )
        lines = [f"{self.real} *v = state->wires;"]
        if self.needs_time:
            self.fields["steps"] = Kind.INT, 0
            period, start = (self.unit.literal(float(it)).code for it in (clock.T, clock.offset))
            lines.append(f"const {self.real} t = ({self.real})++state->steps * {period} + {start};")
        for slow, (first, every) in blueprint.slow.items():
            due = self.due[slow]
            self.fields[f"until_{due}"] = Kind.INT, first
            lines += comment(f"The clock of {slow.T:.12g} s")
            lines += [
                f"const bool {due} = --state->until_{due} == 0;",
                f"if ({due}) state->until_{due} = {every};",
            ]
        for slow, begun in blueprint.begun.items():
            lines += self._when(slow, [f"v[{self.places.index(begun).code}] = 1;"])
        return [*lines, "", *work, *later]

    def _when(self, clock: Any, lines: list[str]) -> list[str]:
        return braced(f"if ({self.due[clock]})", lines) if clock in self.due else lines

    def _block(self, block: Any, calls: Sequence[Node], clock: Any, remark: str = "") -> list[str]:
        if not calls:
            return []
        body = Calls(self.unit, (block, remark), self.places, self._states_of(block))
        with faults_of(block):
            lines = body.write(calls_in(calls))
        self.needs_time |= body.needs_time
        is_bare = clock not in self.due and body.declared
        return [
            *comment(title(block) + remark),
            *(braced("", lines) if is_bare else self._when(clock, lines)),
            "",
        ]

    def _states_of(self, block: Any) -> dict[str, Any]:
        """The type of each channel's state, by its field's name."""
        if block in self.blueprint.workspace.own_states and block not in self.owners.values():
            for channel in block._stepper.channels:
                taken = {
                    "wires",
                    "steps",
                    *self.fields,
                    *(f"until_{it}" for it in self.due.values()),
                }
                name, state = (
                    identifier(short_name(block), taken | self.unit.public),
                    channel.state(),
                )
                self.fields[name] = self.unit.stored_type(state, (id(block),)), state
                self.owners[name] = block
        return {name: self.fields[name][0] for name, it in self.owners.items() if it is block}


def _distinct(ports: list[Port], taken: set[str]) -> list[str]:
    names: list[str] = []
    for port in ports:
        names.append(identifier(port.name, {*taken, *names, "i", "j"}))
    return names
