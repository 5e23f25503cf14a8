"""Teaches numba to take a block's state for `self`.

A state is a row of 8-byte words, with its parts laid out inside it.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from bdfreq._engine.compiler.digest import digest
from bdfreq._engine.compiler.numba_internals import cgutils, cpu_target, errors, imputils, templates

WORD = ir.IntType(64)


class TooNarrow(Exception):
    """An attribute is given a value of a wider type than the one that it started with."""

    def __init__(self, attribute: tuple[str, str], wider: Any) -> None:
        self.attribute, self.wider = attribute, wider


class StateType(types.Type):
    """The type of one object's attributes.

    :ivar origin: a digest of its code, whatever the types of its fields
    :ivar fields: the types of the attributes that lie in memory
    :ivar methods: compiled functions that take the state first
    :ivar properties: the same, for those that are read like a field
    :ivar constants: texts, functions and None, which are compiled in
    :ivar refusals: why compiled code cannot have some other attributes
    """

    def __init__(
        self,
        origin: str,
        fields: dict[str, Any],
        methods: dict[str, Any],
        properties: dict[str, Any],
        constants: dict[str, Any],
        refusals: dict[str, str],
    ) -> None:
        self.origin, self.fields, self.refusals = origin, fields, refusals
        self.methods, self.properties, self.constants = methods, properties, constants
        super().__init__(f"State{digest(origin, str(fields), str(refusals))}")

    def require_room(self, name: str, value: Any, place: Any) -> None:
        kind = self.fields.get(name)
        if kind is None or _holds_part(kind):
            raise errors.TypingError(
                f"self.{name} cannot be replaced; change only numbers and arrays", place
            )
        wider = cpu_target.typing_context.unify_pairs(kind, types.unliteral(value))
        if wider is None or isinstance(wider, types.Optional):
            raise errors.TypingError(
                f"self.{name} starts as {kind} but is given {types.unliteral(value)}; "
                "start it with a value of that kind",
                place,
            )
        if wider != kind:
            raise TooNarrow((self.origin, name), wider)


def _holds_part(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(_holds_part, kind))
    return isinstance(kind, StateType)


def words(kind: Any) -> int:
    if isinstance(kind, StateType):
        return sum(map(words, kind.fields.values()))
    if isinstance(kind, types.BaseTuple):
        return sum(map(words, kind))
    if isinstance(kind, types.Array):
        return 5 + 2 * kind.ndim  # numba's own record of an array
    return 2 if isinstance(kind, types.Complex) else 1


@register_model(StateType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StateType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = StateType

    def generic_resolve(self, state: StateType, name: str) -> Any:
        if name in state.fields:
            return state.fields[name]
        if name in state.methods:
            return types.BoundFunction(_method(name), state)
        if name in state.properties:
            return _signature(self.context, state.properties[name], (state,), {}).return_type
        if name in state.constants:
            return self.context.resolve_value_type(state.constants[name])
        why = state.refusals.get(name, "has no value yet; give it one in begin")
        raise errors.TypingError(f"self.{name} {why}")


def _signature(context: Any, function: Any, arguments: Any, keywords: Any) -> Any:
    plain = tuple(map(types.unliteral, arguments))
    return types.Dispatcher(function).get_call_type(context, plain, keywords)


@functools.cache
def _method(name: str) -> Any:
    class Method(templates.AbstractTemplate):
        key = (StateType, name)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            function = self.this.methods[name]
            return _signature(self.context, function, (self.this, *arguments), keywords).as_method()

    @lower_builtin(Method.key, StateType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(context, builder, signature.args[0].methods[name], signature, values)

    return Method


def _call(context: Any, builder: Any, function: Any, signature: Any, values: Any) -> Any:
    implementation = context.get_function(types.Dispatcher(function), signature)
    return implementation(builder, values)


def _place(builder: Any, pointer: Any, before: Any) -> Any:
    return builder.gep(pointer, [WORD(sum(map(words, before)))], inbounds=True)


def _field(builder: Any, state: StateType, pointer: Any, name: str) -> Any:
    return _place(builder, pointer, list(state.fields.values())[: list(state.fields).index(name)])


def _load(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    if isinstance(kind, StateType):
        return pointer
    if isinstance(kind, types.BaseTuple):
        places = [_place(builder, pointer, kind.types[:i]) for i in range(len(kind))]
        items = [_load(context, builder, *pair) for pair in zip(kind, places, strict=True)]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, types.Boolean):
        return builder.trunc(builder.load(pointer), cgutils.bool_t)
    return builder.load(builder.bitcast(pointer, context.get_value_type(kind).as_pointer()))


def _store(builder: Any, kind: Any, value: Any, pointer: Any) -> None:
    if isinstance(kind, types.BaseTuple):
        for i, item in enumerate(cgutils.unpack_tuple(builder, value, len(kind))):
            _store(builder, kind[i], item, _place(builder, pointer, kind.types[:i]))
    elif isinstance(kind, types.Boolean):
        builder.store(builder.zext(value, WORD), pointer)
    else:
        builder.store(value, builder.bitcast(pointer, value.type.as_pointer()))


@imputils.lower_getattr_generic(StateType)
def _get(context: Any, builder: Any, state: StateType, pointer: Any, name: str) -> Any:
    if name in state.properties:
        signature = _signature(context.typing_context, state.properties[name], (state,), {})
        return _call(context, builder, state.properties[name], signature, [pointer])
    if name in state.constants:
        kind = context.typing_context.resolve_value_type(state.constants[name])
        return context.get_constant_generic(builder, kind, state.constants[name])
    value = _load(context, builder, state.fields[name], _field(builder, state, pointer, name))
    return imputils.impl_ret_borrowed(context, builder, state.fields[name], value)


@imputils.lower_setattr_generic(StateType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    state, kind = signature.args
    place = _field(builder, state, values[0], name)
    if context.enable_nrt:
        context.nrt.incref(builder, kind, values[1])
        context.nrt.decref(builder, kind, _load(context, builder, kind, place))
    _store(builder, kind, values[1], place)
