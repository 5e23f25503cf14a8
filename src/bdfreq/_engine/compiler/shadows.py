"""What Python would know of each variable in a user's compiled function.

numba's types say too little for that: max(x, 0) is always a float, and numpy's numbers, which wrap
and divide by zero, look like Python's. So each variable has a `Shadow`, which LLVM mostly drops.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir as llvm
from numba import typeof, types

from bdfreq._engine.compiler.numba_internals import Lower, cgutils, ir
from bdfreq._engine.compiler.state_type import StateType

REAL, KIND, BITS = llvm.DoubleType(), llvm.IntType(8), llvm.IntType(128)
# The bits of a kind, which add up as Python promotes. Its own truth values have none.
NUMPY, NUMBER, FRACTION, UNSURE = 1, 2, 4, 8
SCALARS = (types.boolean, types.int64, types.uint64, types.float64)
EXACT, WRAPPED = BITS(0), BITS(-(2**64))
AS_FLOAT = "write one of its numbers as a float, such as 2.0 for 2"
TOO_LARGE = f"a whole number does not fit in 64 bits; mask it with &, or {AS_FLOAT}"
INEXACT = f"a whole number beyond 53 bits would be rounded; {AS_FLOAT}"
INVERTED = "Python's ~True is -2; write `not` in place of ~"


class Shadow(NamedTuple):
    """:ivar kind: of the number that Python would have
    :ivar lost: its bits that an overflow has spoilt, which do no harm if a mask drops them
    """

    kind: Any
    lost: Any = EXACT


class Shadowing(Lower):
    """Passes shadows on. Only arithmetic and copying may take a number that has lost bits.

    :ivar shadow: of the value that is being assigned
    :ivar stored: the type of each attribute that the function assigns a number to
    """

    def __init__(self, gets_numpy: bool | tuple[bool, ...], *arguments: Any, **more: Any) -> None:
        super().__init__(*arguments, **more)
        self.gets_numpy, self.shadow = gets_numpy, Shadow(KIND(0))
        self.rooms: dict[Any, list[Any]] = {}
        self.statements = [it for block in self.func_ir.blocks.values() for it in block.body]
        self.stored = {
            place: self.typeof(it.target.name).fields[it.attr]
            for it in self.statements
            if isinstance(it, ir.SetAttr) and (place := self._attribute(it))
        }

    def lower_inst(self, inst: Any) -> None:
        value = inst.value if isinstance(inst, ir.Assign) else inst
        read = [it.name for it in read_by(value)]
        if isinstance(inst, ir.Return):
            self._require_all_bits(*filter(self._outlasts_the_call, self.stored))
        elif self._hands_on_state(inst):
            self._require_all_bits(*self.stored)
        if isinstance(inst, ir.Assign):
            self.shadow = self._first_shadow(value, read, self.typeof(inst.target.name))
            super().lower_inst(inst)
            self._keep(inst.target.name, self.shadow)
            return
        if isinstance(inst, ir.SetAttr) and (place := self._attribute(inst)):
            self._keep(place, self._copied(inst.value.name, self.stored[place]))
        else:
            self._require_all_bits(*read)
        super().lower_inst(inst)

    def _attribute(self, access: Any) -> str | None:
        """The name for the shadow of `self.x`, if this reads or writes such a number."""
        owner = _owner_in(access)
        if owner not in self.func_ir.arg_names or not isinstance(self.typeof(owner), StateType):
            return None
        is_number = self.typeof(owner).fields.get(access.attr) in SCALARS
        return f"{owner}:{access.attr}" if is_number else None

    def _hands_on_state(self, inst: Any) -> bool:
        """Whether other code may read the attributes now."""
        value = inst.value if isinstance(inst, ir.Assign) else inst
        if (owner := _owner_in(value)) and value.attr in getattr(self.typeof(owner), "fields", ()):
            return False
        return any(_holds_state(self.typeof(it.name)) for it in read_by(value))

    def _outlasts_the_call(self, place: str) -> bool:
        """Not so for a scratch attribute, which each step assigns before it reads it."""
        state, blocks = self.typeof(place.partition(":")[0]), self.func_ir.blocks
        if state.methods or any(map(self._hands_on_state, self.statements)):
            return True
        for inst in blocks[min(blocks)].body:
            if self._attribute(inst.value if isinstance(inst, ir.Assign) else inst) == place:
                return not isinstance(inst, ir.SetAttr)
        return True

    def _first_shadow(self, value: Any, read: list[str], target: Any) -> Shadow:
        """The shadow of all but arithmetic, which then sets its own."""
        builder, kind = self.builder, KIND(kind_of(target))
        if isinstance(value, ir.Var):
            return self._copied(value.name, target)
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            given = value.value
            is_numpy = isinstance(given, np.generic | np.ndarray)
            own = typeof(given) if isinstance(given, int | np.integer | np.bool_) else target
            return Shadow(KIND(kind_of(own) | is_numpy))
        if isinstance(value, ir.Arg):
            flags = self.gets_numpy
            if isinstance(flags, tuple):
                is_numpy = any(flags[value.index : value.index + 1])  # none for a default
                return Shadow(builder.or_(kind, KIND(NUMPY * is_numpy)))
            is_unsure = flags and not _holds_state(target)
            return Shadow(builder.or_(kind, KIND((NUMPY | UNSURE) * is_unsure)))
        if (place := self._attribute(value)) and place in self.stored:
            kept = self._shadow(place)  # 0 until this call has stored one
            return Shadow(builder.or_(kind, kept.kind), kept.lost)
        if not self._is_arithmetic(value):
            self._require_all_bits(*read)
        if value.op == "getattr" and value.attr in ("size", "shape", "ndim", "item"):
            return Shadow(kind)
        for name in [value.value.name] if value.op == "getitem" else read:
            origin = builder.and_(self._shadow(name).kind, KIND(NUMPY | UNSURE))
            # Of a tuple's items or a function's arguments, any one may be the one that comes out.
            if isinstance(target, types.BaseTuple) or self._calls_users(value):
                origin = builder.select(self._has(origin, NUMPY), KIND(NUMPY | UNSURE), origin)
            kind = builder.or_(kind, origin)
        return Shadow(kind)

    def _calls_users(self, value: Any) -> bool:
        callee = self.typeof(value.func.name) if value.op == "call" else None
        return isinstance(callee, types.Dispatcher) or _holds_state(callee)

    def _is_arithmetic(self, value: Any) -> bool:
        is_operation = getattr(value, "op", None) in ("binop", "inplace_binop", "unary")
        return is_operation and all(self._type(it.name) in SCALARS for it in read_by(value))

    def _copied(self, name: str, target: Any) -> Shadow:
        if not isinstance(types.unliteral(target), types.Integer | types.Boolean):
            self._require_all_bits(name)
        if target == types.float64 and self._type(name) == types.int64:
            self._raise_if(self._is_rounded(name), INEXACT)
        return self._shadow(name)

    def _rooms(self, name: str) -> list[Any]:
        if name not in self.rooms:
            self.rooms[name] = [cgutils.alloca_once(self.builder, it) for it in (KIND, BITS)]
        return self.rooms[name]

    def _shadow(self, name: str) -> Shadow:
        return Shadow(*map(self.builder.load, self._rooms(name)))

    def _keep(self, name: str, shadow: Shadow) -> None:
        for value, room in zip(shadow, self._rooms(name), strict=True):
            self.builder.store(value, room)

    def _has(self, kind: Any, bits: int) -> Any:
        return cgutils.is_not_null(self.builder, self.builder.and_(kind, KIND(bits)))

    def _require_all_bits(self, *names: str) -> None:
        for name in names:
            kind = self.stored.get(name) or self.typeof(name)
            if isinstance(kind, types.Integer | types.Boolean):
                cause = INVERTED if isinstance(kind, types.Boolean) else TOO_LARGE
                self._raise_if(cgutils.is_not_null(self.builder, self._shadow(name).lost), cause)

    def _is_rounded(self, name: str) -> Any:
        """Whether it is a whole number that no float equals."""
        if self._type(name) != types.int64:
            return cgutils.false_bit
        builder, whole, real = self.builder, self.loadvar(name), self._as(name, types.float64)
        back = builder.fptosi(real, whole.type)
        differs = builder.icmp_signed("!=", back, whole)
        return builder.select(
            builder.fcmp_ordered("<", real, REAL(2.0**63)), differs, differs.type(1)
        )

    def _type(self, name: str) -> Any:
        return types.unliteral(self.typeof(name))

    def _as(self, name: str, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

    def _raise_if(self, condition: Any, cause: str, error: type[Exception] = ValueError) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.return_exception(error, (cause,), self.loc)


def kind_of(kind: Any) -> int:
    if isinstance(kind, types.Array):
        return NUMPY
    if isinstance(kind, types.Number):
        return NUMBER if isinstance(kind, types.Integer) else NUMBER | FRACTION
    return 0


def _holds_state(kind: Any) -> bool:
    return isinstance(getattr(kind, "this", kind), StateType)


def _owner_in(access: Any) -> str:
    """The variable whose attribute is read or written, and "" for anything else."""
    if isinstance(access, ir.SetAttr):
        return access.target.name
    return access.value.name if getattr(access, "op", None) == "getattr" else ""


def read_by(value: Any) -> list[Any]:
    if isinstance(value, ir.Var):
        return [value]
    return value.list_vars() if isinstance(value, ir.Inst) and not isinstance(value, ir.Del) else []
