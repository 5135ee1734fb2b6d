"""The file format of saved decision sets and learners. It holds data only, never code.

    "COMBWM\\r\\n" | version (uint32) | header length (uint64) | JSON header | arrays | SHA-256

Numbers are little-endian, and the hash covers everything before it.
"""

import hashlib
import json
import math
import struct
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from combwm.errors import InputError
from combwm.files.disk import PathLike, read_bytes, write_atomically
from combwm.numerics.records import scalars

#: The newest format version. A file is written in the oldest version that can hold its object:
#: 1 for sets, 2 for most learners, 3 for Guarded, 4 for anything with a solver, and 5 for beliefs,
#: KalmanTS and a few options of solvers.
VERSION = 5
_MAGIC = b"COMBWM\r\n"
_PREFIX = struct.Struct("<8sIQ")
_HASH_BYTES = 32
_COLLECTIONS = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_DTYPES = ("|b1", "|i1", "<i2", "<i4", "<i8", "|u1", "<u2", "<u4", "<u8", "<f2", "<f4", "<f8")

Result = TypeVar("Result")


class MissingPluginError(InputError):
    """The file is valid, but the plugin that it was saved from is not available."""


class UnsavableError(InputError):
    """A value has a type that the file format cannot store."""


def _encode(value: Any, body: bytearray) -> Any:
    """Encode `value` for JSON. Scalars stay as they are, and the rest become [tag, contents]."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.shape == (1,):
        return ["scalars", {name: float(value[name][0]) for name in value.dtype.names}]
    if isinstance(value, np.ndarray | np.generic) and not isinstance(value, str):
        dtype = value.dtype.newbyteorder("<")
        if dtype.str in _DTYPES:
            tag = "array" if isinstance(value, np.ndarray) else "scalar"
            entry = [tag, [dtype.str, list(value.shape), len(body)]]
            body += np.asarray(value, dtype).tobytes()
            return entry
    elif value is None or isinstance(value, bool | int | float | str):
        return value
    elif type(value) in _COLLECTIONS.values():
        return [type(value).__name__, [_encode(item, body) for item in value]]
    elif type(value) is dict:
        return ["dict", [[_encode(part, body) for part in item] for item in value.items()]]
    elif isinstance(value, np.random.Generator):
        return ["generator", _encode(value.bit_generator.state, body)]
    raise UnsavableError(
        f"Cannot save a {type(value).__name__}. Labels and learner state may hold numbers, text, "
        "tuples, lists, sets, dicts, numeric arrays and numpy generators."
    )


def holds(value: object) -> bool:
    """Return whether the file format can store this value."""
    try:
        _encode(value, bytearray())
    except UnsavableError:
        return False
    return True


def _decode(entry: object, body: memoryview) -> Any:
    if not isinstance(entry, list):
        return entry
    tag, contents = entry
    if tag in ("array", "scalar"):
        dtype, shape, offset = contents
        if dtype not in _DTYPES or not all(type(n) is int and n >= 0 for n in shape):
            raise ValueError("an array has an unknown type or shape")
        array = np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape)
        array = array.view(np.uint8) != 0 if array.dtype == bool else array.copy()
        return array if tag == "array" else array[()]
    if tag == "scalars":
        return scalars(**contents)
    if tag == "dict":
        return {_decode(key, body): _decode(value, body) for key, value in contents}
    if tag == "generator":
        state = _decode(contents, body)
        source = getattr(np.random, _GENERATORS[_GENERATORS.index(state["bit_generator"])])()
        if not 0 <= state["state"].get("pos", 0) <= 624 or not 0 <= state.get("buffer_pos", 0) <= 4:
            raise ValueError("a random generator is out of range")
        source.state = state
        return np.random.Generator(source)
    return _COLLECTIONS[tag](_decode(item, body) for item in contents)


def write(path: PathLike, record: dict[str, Any], version: int = 1) -> None:
    """Save a record atomically."""
    body = bytearray()
    header = json.dumps(_encode(record, body)).encode()
    data = _PREFIX.pack(_MAGIC, version, len(header)) + header + body
    write_atomically(path, data, hashlib.sha256(data).digest())


def read(path: PathLike, restore: Callable[[dict[str, Any]], Result]) -> Result:
    """Return `restore(record)` for a file's record. Any flaw raises an error naming the file."""
    data = memoryview(read_bytes(path))
    if data[: len(_MAGIC)] != _MAGIC[: len(data)]:
        raise InputError(f"{path} is not a combwm file. Pass a file that save() wrote.")
    remedy = "Restore it from a copy, or save it again."
    if len(data) < _PREFIX.size + _HASH_BYTES:
        raise InputError(f"{path} is truncated. {remedy}")
    _, version, length = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than this combwm reads ({VERSION}). "
            "Upgrade combwm."
        )
    if version < 1 or hashlib.sha256(data[:-_HASH_BYTES]).digest() != data[-_HASH_BYTES:]:
        raise InputError(f"{path} is truncated or altered: its checksum does not match. {remedy}")
    contents = data[_PREFIX.size : -_HASH_BYTES]
    try:
        record = _decode(json.loads(bytes(contents[:length])), contents[length:])
        return restore(record | {"version": version})
    except MissingPluginError as error:
        raise InputError(f"{path}: {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is damaged ({error}). {remedy}") from None
