"""Nested records of arrays as JSON and one block of bytes. Only the listed types come back: no pickle."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

# A file format: for each record's stored name, its type, and the stored names of its fields in their order.
# A name that starts with a minus is of a field that the type no longer has.
RecordNames = Mapping[str, tuple[type, str]]


def _attributes(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)] if is_dataclass(kind) else list(kind._fields)


def _attributes_by_key(kind: Any, keys: str) -> dict[str, str]:
    """Empty for a field that is gone."""
    present = [key for key in keys.split() if not key.startswith("-")]
    gone = [key[1:] for key in keys.split() if key.startswith("-")]
    return dict(zip(present, _attributes(kind), strict=False)) | dict.fromkeys(gone, "")


def encode(value: Any, names: RecordNames) -> tuple[str, bytes]:
    block, arrays = bytearray(), dict[int, Any]()
    records = {
        kind: (name, list(zip(keys.split(), _attributes(kind), strict=True)))
        for name, (kind, keys) in names.items()
    }

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            if id(item) not in arrays:  # sibling nodes share their multipliers
                arrays[id(item)] = {"array": [item.dtype.str, item.shape, len(block)]}
                block.extend(item.tobytes())
            return arrays[id(item)]
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, np.random.Generator):
            return {"random": item.bit_generator.state}
        if is_dataclass(item) or hasattr(item, "_fields"):
            name, keys = records[type(item)]
            return {"type": name, "fields": {key: plain(getattr(item, attribute)) for key, attribute in keys}}
        if isinstance(item, tuple):
            return {"tuple": [plain(part) for part in item]}
        if isinstance(item, dict):
            return {"dict": {name: plain(part) for name, part in item.items()}}
        return [plain(part) for part in item] if isinstance(item, list) else item

    return json.dumps(plain(value), separators=(",", ":")), bytes(block)


def decode(text: str | bytes, block: bytes, names: RecordNames) -> Any:
    """A field that the file lacks takes its default. Raises ValueError, KeyError or TypeError for damage."""
    records = {name: (kind, _attributes_by_key(kind, keys)) for name, (kind, keys) in names.items()}

    def rich(item: Any) -> Any:
        match item:
            case {"array": [dtype, shape, offset]}:
                return np.frombuffer(block, dtype, int(np.prod(shape)), offset).reshape(shape).copy()
            case {"random": state}:
                generator = np.random.Generator(np.random.PCG64(0))
                generator.bit_generator.state = state
                return generator
            case {"type": name, "fields": parts}:
                kind, attributes = records[name]
                kept = {key: part for key, part in parts.items() if attributes[key]}
                return kind(**{attributes[key]: rich(part) for key, part in kept.items()})
            case {"tuple": parts}:
                return tuple(map(rich, parts))
            case {"dict": parts}:
                return {name: rich(part) for name, part in parts.items()}
        return [rich(part) for part in item] if isinstance(item, list) else item

    return rich(json.loads(text))
