"""Holds a user's compiled arithmetic to Python's: it gives Python's number, or it raises.

numba's types say too little for that: max(x, 0) is always a float, and numpy's numbers, which wrap
and divide by zero, look like Python's. So each variable has a `Shadow`, which LLVM mostly drops.
"""

import math
import operator
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir as llvm
from numba import typeof, types

from bdfreq._engine.compiler.builtins import refined_hypot, rounded, whole_power
from bdfreq._engine.compiler.numba_internals import Lower, cgutils, ir
from bdfreq._engine.compiler.state_type import StateType

_REAL, _KIND, _BITS = llvm.DoubleType(), llvm.IntType(8), llvm.IntType(128)
# The bits of a kind, which add up as Python promotes. Its own truth values have none.
_NUMPY, _NUMBER, _FRACTION, _UNSURE = 1, 2, 4, 8
_SCALARS = (types.boolean, types.int64, types.uint64, types.float64)
_EXACT, _WRAPPED = _BITS(0), _BITS(-(2**64))
_AS_FLOAT = "write one of its numbers as a float, such as 2.0 for 2"
_TOO_LARGE = f"a whole number does not fit in 64 bits; mask it with &, or {_AS_FLOAT}"
_INEXACT = f"a whole number beyond 53 bits would be rounded; {_AS_FLOAT}"
_INVERTED = "Python's ~True is -2; write `not` in place of ~"
_TRUTHS = "numpy's truth values do not count as 0 and 1 here; put int() around one"
_WITH_OVERFLOW = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_BITWISE = (operator.and_, operator.or_, operator.xor)
_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)


class Shadow(NamedTuple):
    """:ivar kind: of the number that Python would have
    :ivar lost: its bits that an overflow has spoilt, which do no harm if a mask drops them
    """

    kind: Any
    lost: Any = _EXACT


class Shadowing(Lower):
    """Passes shadows on. Only arithmetic and copying may take a number that has lost bits.

    :ivar shadow: of the value that is being assigned
    :ivar stored: the type of each attribute that the function assigns a number to
    """

    def __init__(self, gets_numpy: bool | tuple[bool, ...], *arguments: Any, **more: Any) -> None:
        super().__init__(*arguments, **more)
        self.gets_numpy, self.shadow = gets_numpy, Shadow(_KIND(0))
        self.rooms: dict[Any, list[Any]] = {}
        self.statements = [it for block in self.func_ir.blocks.values() for it in block.body]
        self.stored = {
            place: self.typeof(it.target.name).fields[it.attr]
            for it in self.statements
            if isinstance(it, ir.SetAttr) and (place := self._attribute(it))
        }

    def lower_inst(self, inst: Any) -> None:
        value = inst.value if isinstance(inst, ir.Assign) else inst
        read = [it.name for it in _read_by(value)]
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
        is_number = self.typeof(owner).fields.get(access.attr) in _SCALARS
        return f"{owner}:{access.attr}" if is_number else None

    def _hands_on_state(self, inst: Any) -> bool:
        """Whether other code may read the attributes now."""
        value = inst.value if isinstance(inst, ir.Assign) else inst
        if (owner := _owner_in(value)) and value.attr in getattr(self.typeof(owner), "fields", ()):
            return False
        return any(_holds_state(self.typeof(it.name)) for it in _read_by(value))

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
        builder, kind = self.builder, _KIND(_kind_of(target))
        if isinstance(value, ir.Var):
            return self._copied(value.name, target)
        if isinstance(value, ir.Const | ir.Global | ir.FreeVar):
            given = value.value
            is_numpy = isinstance(given, np.generic | np.ndarray)
            own = typeof(given) if isinstance(given, int | np.integer | np.bool_) else target
            return Shadow(_KIND(_kind_of(own) | is_numpy))
        if isinstance(value, ir.Arg):
            flags = self.gets_numpy
            if isinstance(flags, tuple):
                is_numpy = any(flags[value.index : value.index + 1])  # none for a default
                return Shadow(builder.or_(kind, _KIND(_NUMPY * is_numpy)))
            is_unsure = flags and not _holds_state(target)
            return Shadow(builder.or_(kind, _KIND((_NUMPY | _UNSURE) * is_unsure)))
        if (place := self._attribute(value)) and place in self.stored:
            kept = self._shadow(place)  # 0 until this call has stored one
            return Shadow(builder.or_(kind, kept.kind), kept.lost)
        if not self._is_arithmetic(value):
            self._require_all_bits(*read)
        if value.op == "getattr" and value.attr in ("size", "shape", "ndim", "item"):
            return Shadow(kind)
        for name in [value.value.name] if value.op == "getitem" else read:
            origin = builder.and_(self._shadow(name).kind, _KIND(_NUMPY | _UNSURE))
            # Of a tuple's items or a function's arguments, any one may be the one that comes out.
            if isinstance(target, types.BaseTuple) or self._calls_users(value):
                origin = builder.select(self._has(origin, _NUMPY), _KIND(_NUMPY | _UNSURE), origin)
            kind = builder.or_(kind, origin)
        return Shadow(kind)

    def _calls_users(self, value: Any) -> bool:
        callee = self.typeof(value.func.name) if value.op == "call" else None
        return isinstance(callee, types.Dispatcher) or _holds_state(callee)

    def _is_arithmetic(self, value: Any) -> bool:
        is_operation = getattr(value, "op", None) in ("binop", "inplace_binop", "unary")
        return is_operation and all(self._type(it.name) in _SCALARS for it in _read_by(value))

    def _copied(self, name: str, target: Any) -> Shadow:
        if not isinstance(types.unliteral(target), types.Integer | types.Boolean):
            self._require_all_bits(name)
        if target == types.float64 and self._type(name) == types.int64:
            self._raise_if(self._is_rounded(name), _INEXACT)
        return self._shadow(name)

    def _rooms(self, name: str) -> list[Any]:
        if name not in self.rooms:
            self.rooms[name] = [cgutils.alloca_once(self.builder, it) for it in (_KIND, _BITS)]
        return self.rooms[name]

    def _shadow(self, name: str) -> Shadow:
        return Shadow(*map(self.builder.load, self._rooms(name)))

    def _keep(self, name: str, shadow: Shadow) -> None:
        for value, room in zip(shadow, self._rooms(name), strict=True):
            self.builder.store(value, room)

    def _has(self, kind: Any, bits: int) -> Any:
        return cgutils.is_not_null(self.builder, self.builder.and_(kind, _KIND(bits)))

    def _require_all_bits(self, *names: str) -> None:
        for name in names:
            kind = self.stored.get(name) or self.typeof(name)
            if isinstance(kind, types.Integer | types.Boolean):
                cause = _INVERTED if isinstance(kind, types.Boolean) else _TOO_LARGE
                self._raise_if(cgutils.is_not_null(self.builder, self._shadow(name).lost), cause)

    def _is_rounded(self, name: str) -> Any:
        """Whether it is a whole number that no float equals."""
        if self._type(name) != types.int64:
            return cgutils.false_bit
        builder, whole, real = self.builder, self.loadvar(name), self._as(name, types.float64)
        back = builder.fptosi(real, whole.type)
        differs = builder.icmp_signed("!=", back, whole)
        return builder.select(
            builder.fcmp_ordered("<", real, _REAL(2.0**63)), differs, differs.type(1)
        )

    def _type(self, name: str) -> Any:
        return types.unliteral(self.typeof(name))

    def _as(self, name: str, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

    def _raise_if(self, condition: Any, cause: str, error: type[Exception] = ValueError) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.return_exception(error, (cause,), self.loc)


class PythonArithmetic(Shadowing):
    """Takes the place of numba's own translation to LLVM."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.sources: dict[str, list[Any]] = defaultdict(list)
        self.uses: dict[str, list[Any]] = defaultdict(list)
        for statement in self.statements:
            is_assignment = isinstance(statement, ir.Assign)
            for variable in _read_by(statement.value if is_assignment else statement):
                self.uses[variable.name].append(statement)
            if is_assignment:
                self.sources[statement.target.name].append(statement.value)
        self.in_floats: set[Any] = set()
        for name in list(self.sources):
            self._take_power_in_floats(name)

    def _take_power_in_floats(self, name: str) -> None:
        """In x * 2**-bits, the power is a float in Python, whatever the types of its operands."""
        power, kinds, calls = self.sources[name][0], self.fndesc.typemap, self.fndesc.calltypes
        if _operator_of(power) is not operator.pow or kinds[name] != types.int64:
            return
        names = [name]
        for use in (use for name in names for use in self.uses[name]):  # grows
            value = getattr(use, "value", None)
            if isinstance(use, ir.Assign) and isinstance(value, ir.Var):
                names.append(use.target.name)
            elif _operator_of(value) is None or calls[value].args != (types.float64,) * 2:
                return
            if len(self.sources[names[-1]]) > 1:
                return
        real = calls.pop(power).replace(return_type=types.float64, args=(types.float64,) * 2)
        calls[power] = real
        self.in_floats.add(power)
        for name in names:
            del kinds[name]
            kinds[name] = types.float64

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        if not self._is_arithmetic(expr):
            return super().lower_binop(resty, expr, op)
        builder, names = self.builder, (expr.lhs.name, expr.rhs.name)
        given, op, made = op, _operator_of(expr), self.fndesc.calltypes[expr].return_type
        kind = builder.or_(*(self._shadow(name).kind for name in names))
        x, y = (self._as(name, types.float64) for name in names)
        is_whole = made == types.int64 or (made == types.boolean and op in _BITWISE)
        lost = self._lost_in(op, names, kind) if is_whole else None
        if lost is None:
            self._require_all_bits(*names)
        self._require_operands(op, names, kind, made)
        self.shadow = Shadow(self._kind_after(op, kind, made, y), lost or _EXACT)
        if made != types.float64:
            return super().lower_binop(resty, expr, given)
        if op is operator.pow:
            result = self._power(x, y)
            with builder.if_then(builder.not_(self._has(kind, _NUMPY))):
                self._require_a_value(result, x, y)
        else:
            result = super().lower_binop(made, expr, given)
        if expr in self.in_floats:
            with builder.if_then(self._has(kind, _NUMPY)):
                self._require_below(result, 2.0**63, _TOO_LARGE)
            result = self._run(whole_power, x, y, result)
        else:
            result = self._as_python_has_it(result)
        return self.context.cast(builder, result, made, resty)

    def _kind_after(self, op: Any, kind: Any, made: Any, y: Any) -> Any:
        builder = self.builder
        if op in _BITWISE:
            return kind
        if made == types.boolean:
            return builder.and_(kind, _KIND(_NUMPY | _UNSURE))
        number, real = (builder.or_(kind, _KIND(it)) for it in (_NUMBER, _NUMBER | _FRACTION))
        if op is operator.pow:
            return builder.select(builder.fcmp_ordered("<", y, _REAL(0)), real, number)
        if op in (operator.add, operator.mul):
            return builder.select(self._has(kind, _NUMPY), kind, number)
        return real if op is operator.truediv else number

    def _require_operands(self, op: Any, names: tuple[str, str], kind: Any, made: Any) -> None:
        builder, (x, y) = self.builder, (self._as(name, types.float64) for name in names)
        is_python = builder.not_(self._has(kind, _NUMPY))
        is_whole = builder.not_(self._has(kind, _FRACTION))
        if op is operator.add:
            is_true_twice = builder.fcmp_ordered("==", builder.fadd(x, y), _REAL(2))
            are_truths = self._is(builder.and_(kind, _KIND(~_UNSURE)), _NUMPY)
            self._raise_if(builder.and_(are_truths, is_true_twice), _TRUTHS)
        elif made != types.boolean and op not in (operator.mul, operator.truediv, *_BITWISE):
            self._raise_if(self._is(kind, _NUMPY), _TRUTHS)  # an error there, or only 8 bits
        if op in _DIVISIONS:
            # numpy's whole numbers give 0, and the floats that stand in for them would not.
            stands_in = made == types.float64 and op is not operator.truediv
            is_fault = builder.or_(is_python, is_whole) if stands_in else is_python
            is_fault = builder.and_(is_fault, builder.fcmp_ordered("==", y, _REAL(0)))
            self._raise_if(is_fault, "division by zero", ZeroDivisionError)
        if op is operator.pow:
            is_fault = builder.and_(is_whole, builder.fcmp_ordered("<", y, _REAL(0)))
            if made == types.float64:
                is_fault = builder.and_(is_fault, builder.not_(is_python))
            self._raise_if(is_fault, f"a whole number has a negative power; {_AS_FLOAT}")
        # Python compares and divides a whole number without making it a float first.
        is_rounded = builder.and_(is_python, builder.or_(*map(self._is_rounded, names)))
        if made == types.boolean and types.float64 in map(self._type, names):
            self._raise_if(builder.and_(is_rounded, builder.fcmp_ordered("==", x, y)), _INEXACT)
        elif op is operator.truediv:
            is_fault = builder.and_(is_rounded, is_whole)
            if self._type(names[1]) == types.int64:
                is_fault = builder.and_(is_fault, builder.not_(self._is_power_of_two(names[1])))
            self._raise_if(is_fault, _INEXACT)

    def _lost_in(self, op: Any, names: tuple[str, str], kind: Any) -> Any:
        """The bits of a whole result that differ from Python's."""
        builder, (a, b) = self.builder, (self._as(name, types.int64) for name in names)
        left, right = map(self._lost_as_signed, names)
        lost, wraps = builder.or_(left, right), cgutils.false_bit
        if op in (operator.lshift, operator.rshift):
            is_far = builder.icmp_unsigned(">", b, b.type(63))
            self._raise_if(is_far, "it shifts by a negative count, or by over 63 bits")
        if op not in (*_WITH_OVERFLOW, *_BITWISE):
            self._require_all_bits(names[1])
        if op in _WITH_OVERFLOW:
            result = getattr(builder, f"{_WITH_OVERFLOW[op]}_with_overflow")(a, b)
            wraps = builder.extract_value(result, 1)
        elif op is operator.lshift:
            wraps = builder.icmp_signed("!=", builder.ashr(builder.shl(a, b), b), a)
        elif op is operator.pow:
            power = self._power(*(self._as(name, types.float64) for name in names))
            wraps = builder.not_(self._is_below(power, 2.0**63))
            is_by_floats = builder.icmp_signed(">", b, b.type(2**16))  # as numba takes it then
            self._raise_if(builder.and_(wraps, is_by_floats), _TOO_LARGE)
        elif op is operator.rshift:
            lost = builder.ashr(left, builder.zext(b, _BITS))
        elif op is operator.and_:
            lost = builder.or_(self._masked(left, b, right), self._masked(right, a, left))
        elif op in _DIVISIONS:
            is_lost = cgutils.is_not_null(builder, left)
            self._raise_if(
                builder.and_(is_lost, builder.not_(self._is_power_of_two(names[1]))), _TOO_LARGE
            )
            if op is operator.mod:
                lost = self._masked(left, builder.sub(b, b.type(1)), right)
            else:
                lost = builder.ashr(left, builder.zext(builder.cttz(b, cgutils.false_bit), _BITS))
        # numpy's signed numbers wrap as ours do.
        if types.uint64 not in map(self._type, names):
            is_numpy = self._is(builder.and_(kind, _KIND(_NUMPY | _UNSURE)), _NUMPY)
            wraps = builder.and_(wraps, builder.not_(is_numpy))
        return builder.or_(lost, builder.select(wraps, _WRAPPED, _EXACT))

    def _lost_as_signed(self, name: str) -> Any:
        if self._type(name) != types.uint64:
            return self._shadow(name).lost
        return self.builder.select(
            cgutils.is_neg_int(self.builder, self.loadvar(name)), _WRAPPED, _EXACT
        )

    def _masked(self, lost: Any, mask: Any, lost_in_mask: Any) -> Any:
        builder = self.builder
        kept = builder.and_(lost, builder.or_(builder.sext(mask, _BITS), lost_in_mask))
        return builder.select(cgutils.is_null(builder, kept), _EXACT, lost)

    def _as_python_has_it(self, real: Any) -> Any:
        """A float may stand in for a whole number, which is never rounded and has no -0."""
        builder, is_real = self.builder, self._has(self.shadow.kind, _FRACTION)
        with builder.if_then(builder.not_(is_real)):
            self._require_below(real, 2.0**53, _INEXACT)
        return builder.select(is_real, real, builder.fadd(real, _REAL(0)))

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op != "unary" or not self._is_arithmetic(expr):
            return super().lower_expr(resty, expr)
        builder, name = self.builder, expr.value.name
        kind, lost = self._shadow(name)
        is_truth = self._type(name) == types.boolean
        if expr.fn is operator.not_:
            self._require_all_bits(name)
            self.shadow = Shadow(_KIND(0))
        elif expr.fn is operator.invert and is_truth:
            # Of Python's ~True only the last bit is here, which is enough for `~a & b`.
            inverted = Shadow(_KIND(_NUMBER), _BITS(-2))
            pairs = zip((kind, lost), inverted, strict=True)
            self.shadow = Shadow(*(builder.select(self._has(kind, _NUMPY), *it) for it in pairs))
        else:
            self._raise_if(self._is(kind, _NUMPY), _TRUTHS)
            self.shadow = Shadow(builder.or_(kind, _KIND(_NUMBER)), lost)
        result = super().lower_expr(resty, expr)
        return self._as_python_has_it(result) if resty == types.float64 else result

    def lower_call(self, resty: Any, expr: Any) -> Any:
        callee, builder = self.typeof(expr.func.name), self.builder
        function, names = getattr(callee, "typing_key", None), [it.name for it in expr.args]
        is_numpys = isinstance(function, np.ufunc) or isinstance(callee, types.NumberClass)
        home = "numpy" if is_numpys else str(getattr(function, "__module__", ""))
        kind = _KIND(_kind_of(resty))
        if home.startswith("numpy") and not home.startswith("numpy.random"):
            self.shadow = Shadow(builder.or_(kind, _KIND(_NUMPY)))
        elif home == "math" or function in (float, int, bool, len, range):
            self.shadow = Shadow(kind)
        if (
            not names
            or expr.kws
            or expr.vararg
            or any(self._type(it) not in _SCALARS for it in names)
        ):
            return super().lower_call(resty, expr)
        first = self._shadow(names[0]).kind
        if function in (min, max) and resty in _SCALARS:
            return self._extreme(">" if function is max else "<", names, resty)
        if function is pow and len(names) == 2:
            power = ir.Expr.binop(operator.pow, *expr.args, self.loc)
            self.fndesc.calltypes[power] = self.fndesc.calltypes[expr]
            return self.lower_binop(resty, power, operator.pow)
        if function is divmod:
            both = builder.or_(first, self._shadow(names[1]).kind)
            self._require_operands(operator.mod, (names[0], names[1]), both, resty[0])
        if function is abs:
            number = builder.or_(first, _KIND(_NUMBER))
            self.shadow = Shadow(builder.select(self._has(first, _NUMPY), first, number))
        if home != "math" and function not in (int, round):
            return super().lower_call(resty, expr)
        given = [self._as(name, types.float64) for name in names]
        if function in (round, math.trunc):
            self._raise_if(self._is(first, _NUMPY), _TRUTHS)
        if function is round and len(names) == 2:
            if resty != types.float64:  # numba takes a truth value for a float of 32 bits
                raise TypeError("it rounds a truth value; put float() around that")
            self._raise_if(self._is_rounded(names[0]), _INEXACT)
            self.shadow = Shadow(builder.or_(first, _KIND(_NUMBER)))
            result = self._run(rounded, *given, builder.uitofp(self._has(first, _NUMPY), _REAL))
            return self.context.cast(builder, result, types.float64, resty)
        if resty == types.int64 and len(names) == 1:
            self.shadow = Shadow(kind)
            if self._type(names[0]) != types.float64:  # numba would round it by way of a float
                return self._as(names[0], resty)
            self._require_below(given[0], 2.0**63, _TOO_LARGE)
        is_power = function is math.pow and len(given) == 2
        result = self._power(*given) if is_power else super().lower_call(resty, expr)
        if function is math.hypot:
            result = self._run(refined_hypot, *given, result)
        if resty == types.float64:
            self._require_a_value(result, *given)
        return result

    def _extreme(self, beats: str, names: list[str], resty: Any) -> Any:
        """Python keeps the first of equals, and the first where one is NaN."""
        builder = self.builder
        compare = builder.fcmp_ordered if resty == types.float64 else builder.icmp_unsigned
        compare = builder.icmp_signed if resty == types.int64 else compare
        (best, kind), *others = [
            (self._as(it, resty), self._copied(it, resty).kind) for it in names
        ]
        for other, its_kind in others:
            wins = compare(beats, other, best)
            best, kind = builder.select(wins, other, best), builder.select(wins, its_kind, kind)
        self.shadow = Shadow(kind)
        return best

    def _is(self, kind: Any, bits: int) -> Any:
        return self.builder.icmp_unsigned("==", kind, _KIND(bits))

    def _is_power_of_two(self, name: str) -> Any:
        whole = self._as(name, types.int64)
        return self.builder.icmp_unsigned("==", self.builder.ctpop(whole), whole.type(1))

    def _run(self, function: Any, *reals: Any) -> Any:
        signature = types.float64(*[types.float64] * len(reals))
        return self.context.compile_internal(self.builder, function, signature, reals)

    def _of_reals(self, name: str, *values: Any) -> Any:
        kind = llvm.FunctionType(_REAL, [_REAL] * len(values))
        return self.builder.call(cgutils.get_or_insert_function(self.module, kind, name), values)

    def _power(self, x: Any, y: Any) -> Any:
        """The C library's, as in Python. LLVM would make x * x of x**2, which rounds otherwise."""
        return self._of_reals(
            "pow", *(self._of_reals("llvm.arithmetic.fence.f64", it) for it in (x, y))
        )

    def _is_below(self, x: Any, bound: float) -> Any:
        return self.builder.fcmp_ordered("<", self._of_reals("llvm.fabs.f64", x), _REAL(bound))

    def _require_below(self, x: Any, bound: float, cause: str) -> None:
        self._raise_if(self.builder.not_(self._is_below(x, bound)), cause)

    def _require_a_value(self, result: Any, *given: Any) -> None:
        builder = self.builder
        is_nan = builder.fcmp_unordered("uno", result, result)
        overflows = builder.not_(self._is_below(result, math.inf))
        for value in given:
            is_nan = builder.and_(is_nan, builder.fcmp_ordered("ord", value, value))
            overflows = builder.and_(overflows, self._is_below(value, math.inf))
        self._raise_if(is_nan, "math domain error")
        self._raise_if(overflows, "math range error", OverflowError)


def _kind_of(kind: Any) -> int:
    if isinstance(kind, types.Array):
        return _NUMPY
    if isinstance(kind, types.Number):
        return _NUMBER if isinstance(kind, types.Integer) else _NUMBER | _FRACTION
    return 0


def _holds_state(kind: Any) -> bool:
    return isinstance(getattr(kind, "this", kind), StateType)


def _owner_in(access: Any) -> str:
    """The variable whose attribute is read or written, and "" for anything else."""
    if isinstance(access, ir.SetAttr):
        return access.target.name
    return access.value.name if getattr(access, "op", None) == "getattr" else ""


def _read_by(value: Any) -> list[Any]:
    if isinstance(value, ir.Var):
        return [value]
    return value.list_vars() if isinstance(value, ir.Inst) and not isinstance(value, ir.Del) else []


def _operator_of(value: Any) -> Any:
    """Of `a + b` or `a += b`, and None for anything else."""
    field = {"binop": "fn", "inplace_binop": "immutable_fn"}.get(getattr(value, "op", ""))
    return field and getattr(value, field)
