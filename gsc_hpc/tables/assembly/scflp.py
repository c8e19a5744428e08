"""Reads the stochastic facility location benchmarks: JSON, with equally likely scenarios of demand."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from gsc_hpc.errors import InputError
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Network
from gsc_hpc.tables.assembly.benchmark_layouts import one_tier_network
from gsc_hpc.tables.sizes import too_many_blocks
from gsc_hpc.util.arrays import Floats

_LAYOUT = {
    "capacities": ("facilities",),
    "fixed_costs": ("facilities",),
    "costs": ("facilities", "customers"),
    "demands": ("scenarios", "customers"),
}


def read_scflp(source: str, data: bytes) -> Network:
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: the scflp format is JSON, and this is not: {error}.") from None
    if missing := [key for key in _LAYOUT if not isinstance(document, dict) or key not in document]:
        raise InputError(f"{source}: not a network in the scflp format, as it lacks {', '.join(missing)}.")
    arrays = {key: _array(source, key, document[key]) for key in _LAYOUT}
    counts: dict[str, int] = {}
    for key, axes in _LAYOUT.items():
        for axis, count in zip(axes, arrays[key].shape, strict=True):
            if count != (expected := counts.setdefault(axis, document.get(f"n_{axis}", count))):
                raise InputError(f"{source}: {key} is for {count:,} {axis}, but the file has {expected}.")
    capacity, fixed, costs, demand = arrays.values()
    if fault := too_many_blocks(1, len(demand), lanes=costs.size, orders=demand.shape[1]):
        raise InputError(f"{source}: {fault}")
    ids = tuple(f"s{number + 1}" for number in range(len(demand)))
    blocks = Blocks(("",), ids, np.ones(len(ids)) / len(ids), demand[None])
    return replace(one_tier_network(blocks.quantity.mean(axis=(0, 1)), capacity, fixed, costs), blocks=blocks)


def _array(source: str, key: str, value: Any) -> Floats:
    axes = _LAYOUT[key]
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or array.ndim != len(axes) or not array.size:
        raise InputError(f"{source}: {key} must hold numbers, by {' and then '.join(axes)}.")
    if len(wrong := np.argwhere(~((array >= 0) & (array <= 1e30)))):
        cell = "".join(f"[{index}]" for index in wrong[0])
        raise InputError(f"{source}: {key}{cell} is {array[tuple(wrong[0])]:g}, and not from 0 to 1e30.")
    figures: Floats = array.astype(float) + 0.0
    figures.flags.writeable = False
    return figures
