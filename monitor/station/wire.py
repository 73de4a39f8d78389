"""Typed messages as msgpack. A dataclass travels as its name and its fields; arrays travel too."""

import dataclasses
import functools
import operator
import types
import typing
from collections.abc import Callable
from enum import Enum
from typing import Any

import msgpack
import numpy as np
from pydantic import BaseModel

from monitor.events import Kind

_ARRAY = 1

_Decoder = Callable[[Any], Any]


def pack(message: object) -> bytes:
    """Encode dataclasses, settings, plain data and numeric arrays."""
    packed: bytes = msgpack.packb(message, default=_encode)
    return packed


def unpack(raw: bytes, expected: Any = Any) -> Any:
    """The reverse of `pack`, for a message of the `expected` type. `Any` gives plain data."""
    return typed(msgpack.unpackb(raw, ext_hook=_decode_array), expected)


def typed(plain: Any, expected: Any) -> Any:
    """Turn unpacked data into what its type annotation says."""
    return _decoder(expected)(plain)


def _encode(value: object) -> object:
    kind: type = type(value)
    return _encoder(kind)(value)


@functools.cache
def _encoder(kind: type) -> Callable[[Any], object]:
    if issubclass(kind, np.ndarray):
        return lambda a: msgpack.ExtType(_ARRAY, pack([a.dtype.str, a.shape, a.tobytes()]))
    if issubclass(kind, np.generic):
        return kind.item
    if issubclass(kind, set | frozenset):
        return list
    if issubclass(kind, BaseModel):
        return lambda settings: settings.model_dump(mode="json")
    if names := _field_names(kind):
        return operator.attrgetter("__class__.__name__", *names)
    return lambda _: [kind.__name__]


def _decode_array(_code: int, raw: bytes) -> object:
    dtype, shape, data = msgpack.unpackb(raw)
    # A copy, since numba compiles anew for a read-only array.
    return np.frombuffer(data, dtype).reshape(shape).copy()


def _field_names(kind: type) -> list[str]:
    if not dataclasses.is_dataclass(kind):
        raise TypeError(f"cannot send a {kind.__name__}")
    return [field.name for field in dataclasses.fields(kind)]


def _unchanged(plain: Any) -> Any:
    return plain


@functools.cache
def _decoder(expected: Any) -> _Decoder:
    origin, arguments = typing.get_origin(expected), typing.get_args(expected)
    if origin in (types.UnionType, typing.Union):
        return _union_decoder([each for each in arguments if each is not types.NoneType])
    if origin is tuple and arguments[-1] is not ...:
        return _fields_decoder(lambda *items: items, arguments)
    if origin in (list, tuple, set, frozenset):
        item = _decoder(arguments[0])
        return origin if item is _unchanged else lambda plain: origin(map(item, plain))
    if origin is dict and (value := _decoder(arguments[1])) is not _unchanged:
        return lambda plain: {key: value(each) for key, each in plain.items()}
    return _class_decoder(expected) if isinstance(expected, type) else _unchanged


def _class_decoder(kind: type) -> _Decoder:
    if issubclass(kind, Enum):
        return Kind.named if kind is Kind else kind
    if issubclass(kind, BaseModel):
        return kind.model_validate
    if issubclass(kind, tuple):
        return _fields_decoder(kind, tuple(typing.get_type_hints(kind).values()))
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        fields = _fields_decoder(kind, tuple(hints[name] for name in _field_names(kind)))
        return lambda plain: fields(plain[1:])
    return _unchanged


def _fields_decoder(make: Callable[..., Any], hints: tuple[Any, ...]) -> _Decoder:
    decoders = [(at, each) for at, each in enumerate(map(_decoder, hints)) if each != _unchanged]

    def decode(plain: list[Any]) -> Any:
        for at, decoder in decoders:
            plain[at] = decoder(plain[at])
        return make(*plain)

    return decode


def _union_decoder(members: list[Any]) -> _Decoder:
    if all(_decoder(member) is _unchanged for member in members):
        return _unchanged
    if len(members) == 1:
        only = _decoder(members[0])
        return lambda plain: None if plain is None else only(plain)
    by_name = {member.__name__: _decoder(member) for member in members}
    return lambda plain: None if plain is None else by_name[plain[0]](plain)
