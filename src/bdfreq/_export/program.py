"""A diagram as the two C functions that set it up and take it one step on."""

import ast
import itertools
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdfreq._engine.accelerator.calls import array_at
from bdfreq._engine.accelerator.program import Wire
from bdfreq._engine.block import StepBlock
from bdfreq._engine.compiler.native import put
from bdfreq._engine.errors import title
from bdfreq._engine.stepper import faults_of
from bdfreq._export.c.source import Source
from bdfreq._export.c.statements import Body
from bdfreq._export.c.text import braced, comment, identifier
from bdfreq._export.c.unit import Unit
from bdfreq._export.c.values import Array, Kind, Unexportable, Value, is_array
from bdfreq._export.harness import Port
from bdfreq._export.schedule import Schedule, short_name


class _Lines(Body):
    """The accelerator's source has two calls that only a compiler can serve."""

    def _require_storable(self, node: ast.expr, place: Any, thing: Any) -> None:
        if not isinstance(getattr(thing, "type", None), Kind):
            raise Unexportable("it gives no single number for an output; return one for each")

    def _invoked(self, function: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
        if function not in (array_at, put):
            return super()._invoked(function, arguments, named)
        memory, first, size, given = arguments
        shape = tuple(it.number for it in size) if function is array_at else (size.number,)
        places = [
            replace(first, code=f"{first.code} + {i}" if i else first.code)
            for i in range(int(np.prod(shape)))
        ]
        cells = [self.element(memory, place) for place in places]
        if function is array_at:
            kind = Kind.REAL if given.thing is np.float64 else Kind.INT
            return self.new_array(shape, [self.converted(cell, kind) for cell in cells])
        items = self.spread(given) if is_array(given) or isinstance(given, tuple) else [given]
        if len(items) != len(cells):
            raise Unexportable(f"it must give {len(cells)} numbers; give that many")
        for cell, item in zip(cells, items, strict=True):
            self.store(cell, item, "[]")
        return ()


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


def translate(schedule: Schedule, prefix: str, is_single: bool) -> CProgram:
    unit = Unit(prefix, is_single)
    while True:
        known = dict(unit.widened), unit.avoided
        made = _Writer(schedule, unit).program()
        unit = Unit(prefix, is_single, unit.widened, unit.avoided | {*unit.names.values()})
        if (unit.widened, unit.avoided) == known:
            return made


class _Writer:
    def __init__(self, schedule: Schedule, unit: Unit) -> None:
        self.schedule, self.unit, prefix = schedule, unit, unit.prefix
        for name in ("real", "state", "outputs", "init", "step", "selftest"):
            unit.names[name] = f"{prefix}_{name}"
        for name in ("H", "RATE_HZ", "STATE_BYTES", "NO_MAIN"):
            unit.names[name] = f"{prefix.upper()}_{name}"
        self.real = unit.c_type(Kind.REAL)
        self.places = {
            first: unit.name(first, identifier(name).upper())
            for first, name in sorted(schedule.places.items())
        }
        self.fields: dict[str, tuple[Any, Any]] = {}  # of the state: type and first value
        self.due = {clock: f"due{n or ''}" for n, clock in enumerate(schedule.slow)}
        self.arguments = _distinct(
            schedule.harness.inputs,
            {"state", "v", "t", "outputs", *self.due.values(), *unit.avoided},
        )
        self.owners: dict[str, Any] = {}
        self.needs_time = False

    def program(self) -> CProgram:
        unit, schedule, prefix = self.unit, self.schedule, self.unit.prefix
        outputs = _distinct(schedule.harness.outputs, unit.public)
        wires = [schedule.wire(port) for port in schedule.harness.outputs]
        is_one = [wire.size for wire in wires] == [1]
        body = self._step()
        if is_one:
            body.append(f"return v[{self.places[wires[0].first]}];")
        else:
            body += self._returning(dict(zip(outputs, wires, strict=True)))
        self.fields["wires"] = Array(Kind.REAL, schedule.memory.shape), schedule.memory
        fields = sorted(self.fields.items(), key=lambda field: unit.size(field[1][0]))
        parts = [kind for _, (kind, _) in fields if not isinstance(kind, Kind | Array)]
        structs = [*dict.fromkeys(struct for part in parts for struct in unit.structs(part))]
        members = [f"{unit.storage(kind, name)};" for name, (kind, _) in fields]
        structs.append(tuple(braced("typedef struct", members, f" {prefix}_state;")))
        if not is_one:
            members = [f"{self._port(*pair)};" for pair in zip(outputs, wires, strict=True)]
            structs.append(tuple(braced("typedef struct", members, f" {prefix}_outputs;")))

        pairs = zip(self.arguments, schedule.harness.inputs, strict=True)
        given = "".join(
            f", {self._port(name, schedule.wire(port), 'const ')}" for name, port in pairs
        )
        init = f"void {prefix}_init({prefix}_state *state)"
        result = self.real if is_one else f"{prefix}_outputs"
        step = f"{result} {prefix}_step({prefix}_state *state{given})"
        functions = [init, *braced("", self._init()), "", step, *braced("", body)]
        places = [f"{name} = {first}," for first, name in self.places.items() if first]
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

    def _port(self, name: str, wire: Wire, qualifier: str = "") -> str:
        if wire.size == 1:
            return f"{self.real} {name}"
        return f"{qualifier}{self.real} {name}[{wire.size}]"

    def _copy(self, wire: Wire, statement: str, name: str) -> str:
        if wire.size == 1:
            return statement.format(f"v[{self.places[wire.first]}]", name)
        each = statement.format(f"v[{self.places[wire.first]} + i]", f"{name}[i]")
        return f"for (int32_t i = 0; i < {wire.size}; i++) {each}"

    def _returning(self, outputs: dict[str, Wire]) -> list[str]:
        copies = [self._copy(wire, "outputs.{1} = {0};", name) for name, wire in outputs.items()]
        return [f"{self.unit.prefix}_outputs outputs;", *copies, "return outputs;"]

    def _init(self) -> list[str]:
        lines, memory = [], self.schedule.memory
        for name, (kind, value) in self.fields.items():
            if name != "wires":
                with faults_of(self.owners.get(name)):
                    lines += [*self.unit.first_values(f"state->{name}", kind, value), ""]
        lines.append(f"for (int32_t i = 0; i < {len(memory)}; i++) state->wires[i] = 0;")
        for first, end in itertools.pairwise([*self.places, len(memory)]):
            name = self.places[first]
            if end - first == 1 and memory[first]:
                lines.append(f"state->wires[{name}] = {self.unit.literal(memory[first]).code};")
            elif memory[first:end].any():
                [line] = self.unit.first_values(
                    name, Array(Kind.REAL, (end - first,)), memory[first:end]
                )
                lines.append(line.replace(f" {name}[i] =", f" state->wires[{name} + i] ="))
        return lines

    def _step(self) -> list[str]:
        schedule, clock = self.schedule, self.schedule.harness.clock
        given = dict(
            zip((it.source.block for it in schedule.harness.inputs), self.arguments, strict=True)
        )
        work, later = [], []
        for block in schedule.order:
            if block in given:
                wire = schedule.program.wires[block, 0]
                work += self._when(block._clock, [self._copy(wire, "{0} = {1};", given[block])])
            elif isinstance(block, StepBlock):
                work += self._block(block, schedule.updates[block], block._clock)
            else:
                work += self._block(block, schedule._outputs[block], None)
                later += self._block(
                    block, schedule.updates.get(block, []), block._clock, ": its next state"
                )
        lines = [f"{self.real} *v = state->wires;"]
        if self.needs_time:
            self.fields["steps"] = Kind.INT, 0
            period, start = (self.unit.literal(float(it)).code for it in (clock.T, clock.offset))
            lines.append(f"const {self.real} t = ({self.real})++state->steps * {period} + {start};")
        for slow, (first, every) in schedule.slow.items():
            due = self.due[slow]
            self.fields[f"until_{due}"] = Kind.INT, first
            lines += comment(f"The clock of {slow.T:.12g} s")
            lines += [
                f"const bool {due} = --state->until_{due} == 0;",
                f"if ({due}) state->until_{due} = {every};",
            ]
        for slow, begun in schedule._begun.items():
            lines += self._when(slow, [f"v[{self.places[begun.first]}] = 1;"])
        return [*lines, "", *work, *later]

    def _when(self, clock: Any, lines: list[str]) -> list[str]:
        return braced(f"if ({self.due[clock]})", lines) if clock in self.due else lines

    def _block(self, block: Any, lines: list[str], clock: Any, remark: str = "") -> list[str]:
        if not lines:
            return []
        unit, source = self.unit, self.schedule.source(lines)
        self.needs_time |= any(re.search(r"\bt\b", line) for line in source)
        names = {
            f"at{first}": Value(name, Kind.INT, is_natural=True)
            for first, name in self.places.items()
        }
        names |= {
            "v": Value("v", Array(Kind.REAL, self.schedule.memory.shape)),
            "t": Value("t", Kind.REAL),
        }
        if isinstance(block, StepBlock) and block._stepper:
            taken = {"wires", "steps", *self.fields, *(f"until_{it}" for it in self.due.values())}
            taken |= unit.public
            name, state = identifier(short_name(block), taken), block._stepper.state()
            self.fields[name] = unit.stored_type(state, (id(block),)), state
            self.owners[name] = block
            names["self"] = Value(f"state->{name}", self.fields[name][0])
        parsed = Source(ast.parse("\n".join(source)).body, source, {})
        body = _Lines(unit, (block, remark), parsed, self.schedule.program.names | names)
        body.declared += ["state", "v", "t"]
        with faults_of(block):
            body.translate()
        del body.declared[:3]
        lines = body.finished()
        is_bare = clock not in self.due and body.declared
        return [
            *comment(title(block) + remark),
            *(braced("", lines) if is_bare else self._when(clock, lines)),
            "",
        ]


def _distinct(ports: list[Port], taken: set[str]) -> list[str]:
    names: list[str] = []
    for port in ports:
        names.append(identifier(port.name, {*taken, *names, "i"}))
    return names
