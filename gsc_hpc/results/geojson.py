"""A plan as GeoJSON (RFC 7946): a point for each place and a line for each flow, in each period."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gsc_hpc.results.rows import Table
from gsc_hpc.results.texts import ROWS_AT_ONCE, json_cells
from gsc_hpc.util.arrays import Floats, Index

NAME = "network.geojson"
MOST_FEATURES = 500_000
_START = '{"type": "FeatureCollection", "generator": "gsc-hpc", '
_DECIMALS = 6  # of a degree, which is about 10 cm


class GeoFeatures(NamedTuple):
    nodes: tuple[Index, ...]  # of each point; or the origin and the destination of each line
    properties: Table


def is_ours(path: Path) -> bool:
    """A user's own file of this name is not to be taken for an old result."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_START)) == _START.encode()


def geojson_parts(lat: Floats, lon: Floats, layers: list[GeoFeatures], note: str = "") -> Iterator[bytes]:
    """`lat` and `lon` are by node, and every node of a feature has them."""
    lon = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
    points = np.column_stack([lon, lat]).round(_DECIMALS)
    positions = np.array([f"[{x}, {y}]" for x, y in points.tolist()], object)
    noted = f'"note": {json.dumps(note)}, ' if note else ""
    yield f'{_START}{noted}"features": ['.encode()
    separator = "\n"
    for layer in layers:
        properties = ", ".join(f'"{name}": %s' for name in layer.properties)
        feature = '{"type": "Feature", "geometry": %s, "properties": {' + properties + "}}"
        columns = [json_cells(column) for column in layer.properties.values()]
        for start in range(0, len(layer.nodes[0]), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            shapes = _geometries(points, positions, [nodes[rows] for nodes in layer.nodes])
            features = map(feature.__mod__, zip(shapes, *(cells(rows) for cells in columns), strict=True))
            yield (separator + ",\n".join(features)).encode()
            separator = ",\n"
    yield b"\n]}\n"


def _geometries(points: Floats, positions: np.ndarray, ends: list[Index]) -> list[str]:
    if len(ends) == 1:
        return [f'{{"type": "Point", "coordinates": {at}}}' for at in positions[ends[0]]]
    origin, destination = ends
    pairs = zip(positions[origin], positions[destination], strict=True)
    lines = [f'{{"type": "LineString", "coordinates": [{a}, {b}]}}' for a, b in pairs]
    for row in np.flatnonzero(np.abs(points[origin, 0] - points[destination, 0]) > 180).tolist():
        parts = _cut_at_date_line(points[origin[row]].tolist(), points[destination[row]].tolist())
        lines[row] = json.dumps({"type": "MultiLineString", "coordinates": parts})
    return lines


def _cut_at_date_line(start: list[float], end: list[float]) -> list[list[list[float]]]:
    """The shorter way round, in two parts that each stay on their own side."""
    edge = 180.0 if start[0] > 0 else -180.0
    before = abs(edge - start[0])
    after = abs(edge + end[0])
    share = before / (before + after) if before else 0.0
    lat = round(start[1] + share * (end[1] - start[1]), _DECIMALS)
    return [[start, [edge, lat]], [[-edge, lat], end]]
