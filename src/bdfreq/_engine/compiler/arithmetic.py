"""Holds a user's compiled arithmetic to Python's: it gives Python's number, or it raises.

numpy's numbers wrap and divide by zero as machine code does, so they are left as they are.
"""

import math
import operator
from collections import defaultdict
from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types

from bdfreq._engine.compiler.numba_internals import Lower, cgutils, ir

_REAL, _BEYOND_64_BITS = llvm.DoubleType(), 2.0**63
_AS_FLOAT = "write one of its numbers as a float, such as 2.0 for 2"
_TOO_LARGE = f"a whole number does not fit in 64 bits; {_AS_FLOAT}"
_WITH_OVERFLOW = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
# The low bits of these results depend on the operands' low bits alone.
_MODULAR = {*_WITH_OVERFLOW, operator.lshift, operator.xor, operator.or_}


class PythonArithmetic(Lower):
    """Takes the place of numba's own translation to LLVM."""

    def __init__(self, gets_numpy: bool, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.gets_numpy = gets_numpy
        self.sources: dict[str, list[Any]] = defaultdict(list)
        self.uses: dict[str, list[Any]] = defaultdict(list)
        self.targets: dict[Any, str] = {}
        for statement in (it for block in self.func_ir.blocks.values() for it in block.body):
            is_assignment = isinstance(statement, ir.Assign)
            for variable in _read_by(statement.value if is_assignment else statement):
                self.uses[variable.name].append(statement)
            if is_assignment:
                self.sources[statement.target.name].append(statement.value)
                self.targets[id(statement.value)] = statement.target.name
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
        for name in names:
            del kinds[name]
            kinds[name] = types.float64

    def _may_be_numpy(self, name: str, seen: set[str]) -> bool:
        """Whether it may come from an array, from one of numpy's functions, or from such a wire."""
        if isinstance(self.typeof(name), types.Array):
            return True
        seen.add(name)
        for value in self.sources[name]:
            if isinstance(value, ir.Arg):
                return self.gets_numpy
            if getattr(value, "op", None) == "call":
                function = self._called(value)
                home = "numpy" if isinstance(function, np.ufunc) else str(_module_of(function))
                if home.startswith("numpy"):
                    return True
                if home == "math" or function in (float, int, bool, len, range):
                    continue
            read = {it.name for it in _read_by(value)} - seen
            if any(self._may_be_numpy(other, seen) for other in read):
                return True
        return False

    def _called(self, call: Any) -> Any:
        return getattr(self.typeof(call.func.name), "typing_key", None)

    def _is_masked(self, name: str, seen: set[str]) -> bool:
        """Whether only its low bits are used, as in a hash, so that wrapping does no harm."""
        seen.add(name)
        for use in self.uses[name]:
            value = use.value if isinstance(use, ir.Assign) else None
            symbol, modulus = _operator_of(value), getattr(value, "static_rhs", None)
            if value is not None and symbol is operator.mod:
                modulus = getattr(self.typeof(value.rhs.name), "literal_value", modulus)
            is_power_of_two = isinstance(modulus, int) and modulus.bit_count() == 1
            if symbol is operator.and_ or (symbol is operator.mod and is_power_of_two):
                continue
            passes_on = symbol in _MODULAR or isinstance(value, ir.Var)
            if (
                not passes_on
                or use.target.name in seen
                or not self._is_masked(use.target.name, seen)
            ):
                return False
        return True

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        signature, builder = self.fndesc.calltypes[expr], self.builder
        operands = expr.lhs.name, expr.rhs.name
        kinds = [types.unliteral(self.typeof(name)) for name in operands]
        if not all(kind in (types.boolean, types.int64, types.float64) for kind in kinds):
            return super().lower_binop(resty, expr, op)
        is_python = not any(self._may_be_numpy(name, set()) for name in operands)
        x, y = (self._as(name, types.float64) for name in operands)
        if op is operator.pow and signature.return_type == types.float64:
            power = self._power(x, y)
            if is_python:
                self._require_a_value(power, x, y)
            return self.context.cast(builder, power, types.float64, resty)
        if op is operator.add and kinds == [types.boolean] * 2 and not is_python:
            cause = (
                "it adds two truth values, and numpy's True + True is True; put int() around one"
            )
            self._raise_if(builder.fcmp_ordered("==", builder.fadd(x, y), _REAL(2)), cause)
        elif is_python and op in (operator.truediv, operator.floordiv, operator.mod):
            is_zero = builder.fcmp_ordered("==", y, _REAL(0))
            self._raise_if(is_zero, "division by zero", ZeroDivisionError)
        elif is_python and signature.return_type == types.int64:
            self._require_64_bits(expr, op, x, y)
        return super().lower_binop(resty, expr, op)

    def _require_64_bits(self, expr: Any, op: Any, x: Any, y: Any) -> None:
        builder, is_masked = self.builder, self._is_masked(self.targets[id(expr)], set())
        a, b = (self._as(it.name, types.int64) for it in (expr.lhs, expr.rhs))
        if op in (operator.lshift, operator.rshift):
            self._raise_if(builder.icmp_unsigned(">", b, b.type(63)), "it shifts by over 63 bits")
        if op is operator.pow:
            cause = f"a whole number has a negative power; {_AS_FLOAT}"
            self._raise_if(builder.icmp_signed("<", b, b.type(0)), cause)
            self._require_small(self._power(x, y))
        elif op is operator.lshift and not is_masked:
            back = builder.ashr(builder.shl(a, b), b)
            self._raise_if(builder.icmp_signed("!=", back, a), _TOO_LARGE)
        elif op in _WITH_OVERFLOW and not is_masked:
            result = getattr(builder, f"{_WITH_OVERFLOW[op]}_with_overflow")(a, b)
            self._raise_if(builder.extract_value(result, 1), _TOO_LARGE)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        is_inversion = expr.op == "unary" and expr.fn is operator.invert
        if (
            is_inversion
            and resty == types.boolean
            and not self._may_be_numpy(expr.value.name, set())
        ):
            self._raise_if(cgutils.true_bit, "Python's ~True is -2; write `not` in place of ~")
        return super().lower_expr(resty, expr)

    def lower_call(self, resty: Any, expr: Any) -> Any:
        function = self._called(expr)
        kinds = {types.unliteral(self.typeof(it.name)) for it in expr.args}
        is_math = _module_of(function) == "math"
        if not (is_math or function in (int, round)) or kinds - {types.int64, types.float64}:
            return super().lower_call(resty, expr)
        given = [self._as(it.name, types.float64) for it in expr.args]
        if resty == types.int64 and kinds == {types.float64}:
            self._require_small(given[0])
        is_power = function is math.pow and len(given) == 2
        result = self._power(*given) if is_power else super().lower_call(resty, expr)
        if resty == types.float64 and given:
            self._require_a_value(result, *given)
        return result

    def _as(self, name: str, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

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

    def _require_small(self, x: Any) -> None:
        self._raise_if(self.builder.not_(self._is_below(x, _BEYOND_64_BITS)), _TOO_LARGE)

    def _require_a_value(self, result: Any, *given: Any) -> None:
        has_failed = self.builder.not_(self._is_below(result, math.inf))
        for value in given:
            has_failed = self.builder.and_(has_failed, self._is_below(value, math.inf))
        is_nan = self.builder.fcmp_unordered("uno", result, result)
        self._raise_if(self.builder.and_(has_failed, is_nan), "math domain error")
        self._raise_if(has_failed, "math range error", OverflowError)

    def _raise_if(self, condition: Any, cause: str, error: type[Exception] = ValueError) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.return_exception(error, (cause,), self.loc)


def _module_of(function: Any) -> str | None:
    return getattr(function, "__module__", None)


def _read_by(value: Any) -> list[Any]:
    if isinstance(value, ir.Var):
        return [value]
    return value.list_vars() if isinstance(value, ir.Inst) and not isinstance(value, ir.Del) else []


def _operator_of(value: Any) -> Any:
    """Of `a + b` or `a += b`, and None for anything else."""
    field = {"binop": "fn", "inplace_binop": "immutable_fn"}.get(getattr(value, "op", ""))
    return field and getattr(value, field)
