"""Holds a user's compiled arithmetic to Python's: it gives Python's number, or it raises."""

import math
import operator
from collections import defaultdict
from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types

from bdfreq._engine.compiler.builtins import refined_hypot, rounded, whole_power
from bdfreq._engine.compiler.numba_internals import cgutils, ir
from bdfreq._engine.compiler.shadows import (
    AS_FLOAT,
    BITS,
    EXACT,
    FRACTION,
    INEXACT,
    KIND,
    NUMBER,
    NUMPY,
    REAL,
    SCALARS,
    TOO_LARGE,
    UNSURE,
    WRAPPED,
    Shadow,
    Shadowing,
    kind_of,
    read_by,
)

_TRUTHS = "numpy's truth values do not count as 0 and 1 here; put int() around one"
_WITH_OVERFLOW = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_BITWISE = (operator.and_, operator.or_, operator.xor)
_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)


class PythonArithmetic(Shadowing):
    """Takes the place of numba's own translation to LLVM."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.sources: dict[str, list[Any]] = defaultdict(list)
        self.uses: dict[str, list[Any]] = defaultdict(list)
        for statement in self.statements:
            is_assignment = isinstance(statement, ir.Assign)
            for variable in read_by(statement.value if is_assignment else statement):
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
        self.shadow = Shadow(self._kind_after(op, kind, made, y), lost or EXACT)
        if made != types.float64:
            return super().lower_binop(resty, expr, given)
        if op is operator.pow:
            result = self._power(x, y)
            with builder.if_then(builder.not_(self._has(kind, NUMPY))):
                self._require_a_value(result, x, y)
        else:
            result = super().lower_binop(made, expr, given)
        if expr in self.in_floats:
            with builder.if_then(self._has(kind, NUMPY)):
                self._require_below(result, 2.0**63, TOO_LARGE)
            result = self._run(whole_power, x, y, result)
        else:
            result = self._as_python_has_it(result)
        return self.context.cast(builder, result, made, resty)

    def _kind_after(self, op: Any, kind: Any, made: Any, y: Any) -> Any:
        builder = self.builder
        if op in _BITWISE:
            return kind
        if made == types.boolean:
            return builder.and_(kind, KIND(NUMPY | UNSURE))
        number, real = (builder.or_(kind, KIND(it)) for it in (NUMBER, NUMBER | FRACTION))
        if op is operator.pow:
            return builder.select(builder.fcmp_ordered("<", y, REAL(0)), real, number)
        if op in (operator.add, operator.mul):
            return builder.select(self._has(kind, NUMPY), kind, number)
        return real if op is operator.truediv else number

    def _require_operands(self, op: Any, names: tuple[str, str], kind: Any, made: Any) -> None:
        builder, (x, y) = self.builder, (self._as(name, types.float64) for name in names)
        is_python = builder.not_(self._has(kind, NUMPY))
        is_whole = builder.not_(self._has(kind, FRACTION))
        if op is operator.add:
            is_true_twice = builder.fcmp_ordered("==", builder.fadd(x, y), REAL(2))
            are_truths = self._is(builder.and_(kind, KIND(~UNSURE)), NUMPY)
            self._raise_if(builder.and_(are_truths, is_true_twice), _TRUTHS)
        elif made != types.boolean and op not in (operator.mul, operator.truediv, *_BITWISE):
            self._raise_if(self._is(kind, NUMPY), _TRUTHS)  # an error there, or only 8 bits
        if op in _DIVISIONS:
            # numpy's whole numbers give 0, and the floats that stand in for them would not.
            stands_in = made == types.float64 and op is not operator.truediv
            is_fault = builder.or_(is_python, is_whole) if stands_in else is_python
            is_fault = builder.and_(is_fault, builder.fcmp_ordered("==", y, REAL(0)))
            self._raise_if(is_fault, "division by zero", ZeroDivisionError)
        if op is operator.pow:
            is_fault = builder.and_(is_whole, builder.fcmp_ordered("<", y, REAL(0)))
            if made == types.float64:
                is_fault = builder.and_(is_fault, builder.not_(is_python))
            self._raise_if(is_fault, f"a whole number has a negative power; {AS_FLOAT}")
        # Python compares and divides a whole number without making it a float first.
        is_rounded = builder.and_(is_python, builder.or_(*map(self._is_rounded, names)))
        if made == types.boolean and types.float64 in map(self._type, names):
            self._raise_if(builder.and_(is_rounded, builder.fcmp_ordered("==", x, y)), INEXACT)
        elif op is operator.truediv:
            is_fault = builder.and_(is_rounded, is_whole)
            if self._type(names[1]) == types.int64:
                is_fault = builder.and_(is_fault, builder.not_(self._is_power_of_two(names[1])))
            self._raise_if(is_fault, INEXACT)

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
            self._raise_if(builder.and_(wraps, is_by_floats), TOO_LARGE)
        elif op is operator.rshift:
            lost = builder.ashr(left, builder.zext(b, BITS))
        elif op is operator.and_:
            lost = builder.or_(self._masked(left, b, right), self._masked(right, a, left))
        elif op in _DIVISIONS:
            is_lost = cgutils.is_not_null(builder, left)
            self._raise_if(
                builder.and_(is_lost, builder.not_(self._is_power_of_two(names[1]))), TOO_LARGE
            )
            if op is operator.mod:
                lost = self._masked(left, builder.sub(b, b.type(1)), right)
            else:
                lost = builder.ashr(left, builder.zext(builder.cttz(b, cgutils.false_bit), BITS))
        # numpy's signed numbers wrap as ours do.
        if types.uint64 not in map(self._type, names):
            is_numpy = self._is(builder.and_(kind, KIND(NUMPY | UNSURE)), NUMPY)
            wraps = builder.and_(wraps, builder.not_(is_numpy))
        return builder.or_(lost, builder.select(wraps, WRAPPED, EXACT))

    def _lost_as_signed(self, name: str) -> Any:
        if self._type(name) != types.uint64:
            return self._shadow(name).lost
        return self.builder.select(
            cgutils.is_neg_int(self.builder, self.loadvar(name)), WRAPPED, EXACT
        )

    def _masked(self, lost: Any, mask: Any, lost_in_mask: Any) -> Any:
        builder = self.builder
        kept = builder.and_(lost, builder.or_(builder.sext(mask, BITS), lost_in_mask))
        return builder.select(cgutils.is_null(builder, kept), EXACT, lost)

    def _as_python_has_it(self, real: Any) -> Any:
        """A float may stand in for a whole number, which is never rounded and has no -0."""
        builder, is_real = self.builder, self._has(self.shadow.kind, FRACTION)
        with builder.if_then(builder.not_(is_real)):
            self._require_below(real, 2.0**53, INEXACT)
        return builder.select(is_real, real, builder.fadd(real, REAL(0)))

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op != "unary" or not self._is_arithmetic(expr):
            return super().lower_expr(resty, expr)
        builder, name = self.builder, expr.value.name
        kind, lost = self._shadow(name)
        is_truth = self._type(name) == types.boolean
        if expr.fn is operator.not_:
            self._require_all_bits(name)
            self.shadow = Shadow(KIND(0))
        elif expr.fn is operator.invert and is_truth:
            # Of Python's ~True only the last bit is here, which is enough for `~a & b`.
            inverted = Shadow(KIND(NUMBER), BITS(-2))
            pairs = zip((kind, lost), inverted, strict=True)
            self.shadow = Shadow(*(builder.select(self._has(kind, NUMPY), *it) for it in pairs))
        else:
            self._raise_if(self._is(kind, NUMPY), _TRUTHS)
            self.shadow = Shadow(builder.or_(kind, KIND(NUMBER)), lost)
        result = super().lower_expr(resty, expr)
        return self._as_python_has_it(result) if resty == types.float64 else result

    def lower_call(self, resty: Any, expr: Any) -> Any:
        callee, builder = self.typeof(expr.func.name), self.builder
        function, names = getattr(callee, "typing_key", None), [it.name for it in expr.args]
        is_numpys = isinstance(function, np.ufunc) or isinstance(callee, types.NumberClass)
        home = "numpy" if is_numpys else str(getattr(function, "__module__", ""))
        kind = KIND(kind_of(resty))
        if home.startswith("numpy") and not home.startswith("numpy.random"):
            self.shadow = Shadow(builder.or_(kind, KIND(NUMPY)))
        elif home == "math" or function in (float, int, bool, len, range):
            self.shadow = Shadow(kind)
        if (
            not names
            or expr.kws
            or expr.vararg
            or any(self._type(it) not in SCALARS for it in names)
        ):
            return super().lower_call(resty, expr)
        first = self._shadow(names[0]).kind
        if function in (min, max) and resty in SCALARS:
            return self._extreme(">" if function is max else "<", names, resty)
        if function is pow and len(names) == 2:
            power = ir.Expr.binop(operator.pow, *expr.args, self.loc)
            self.fndesc.calltypes[power] = self.fndesc.calltypes[expr]
            return self.lower_binop(resty, power, operator.pow)
        if function is divmod:
            both = builder.or_(first, self._shadow(names[1]).kind)
            self._require_operands(operator.mod, (names[0], names[1]), both, resty[0])
        if function is abs:
            number = builder.or_(first, KIND(NUMBER))
            self.shadow = Shadow(builder.select(self._has(first, NUMPY), first, number))
        if home != "math" and function not in (int, round):
            return super().lower_call(resty, expr)
        given = [self._as(name, types.float64) for name in names]
        if function in (round, math.trunc):
            self._raise_if(self._is(first, NUMPY), _TRUTHS)
        if function is round and len(names) == 2:
            if resty != types.float64:  # numba takes a truth value for a float of 32 bits
                raise TypeError("it rounds a truth value; put float() around that")
            self._raise_if(self._is_rounded(names[0]), INEXACT)
            self.shadow = Shadow(builder.or_(first, KIND(NUMBER)))
            result = self._run(rounded, *given, builder.uitofp(self._has(first, NUMPY), REAL))
            return self.context.cast(builder, result, types.float64, resty)
        if resty == types.int64 and len(names) == 1:
            self.shadow = Shadow(kind)
            if self._type(names[0]) != types.float64:  # numba would round it by way of a float
                return self._as(names[0], resty)
            self._require_below(given[0], 2.0**63, TOO_LARGE)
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
        return self.builder.icmp_unsigned("==", kind, KIND(bits))

    def _is_power_of_two(self, name: str) -> Any:
        whole = self._as(name, types.int64)
        return self.builder.icmp_unsigned("==", self.builder.ctpop(whole), whole.type(1))

    def _run(self, function: Any, *reals: Any) -> Any:
        signature = types.float64(*[types.float64] * len(reals))
        return self.context.compile_internal(self.builder, function, signature, reals)

    def _of_reals(self, name: str, *values: Any) -> Any:
        kind = llvm.FunctionType(REAL, [REAL] * len(values))
        return self.builder.call(cgutils.get_or_insert_function(self.module, kind, name), values)

    def _power(self, x: Any, y: Any) -> Any:
        """The C library's, as in Python. LLVM would make x * x of x**2, which rounds otherwise."""
        return self._of_reals(
            "pow", *(self._of_reals("llvm.arithmetic.fence.f64", it) for it in (x, y))
        )

    def _is_below(self, x: Any, bound: float) -> Any:
        return self.builder.fcmp_ordered("<", self._of_reals("llvm.fabs.f64", x), REAL(bound))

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


def _operator_of(value: Any) -> Any:
    """Of `a + b` or `a += b`, and None for anything else."""
    field = {"binop": "fn", "inplace_binop": "immutable_fn"}.get(getattr(value, "op", ""))
    return field and getattr(value, field)
