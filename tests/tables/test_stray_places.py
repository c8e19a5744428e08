"""Coordinates that lie far from all the others."""

import numpy as np
import pytest

from tests.networks import build

ENGLAND = {"Kirk": (53.8, -1.5), "Lowe": (53.4, -2.2)}
DEPOTS = {"Alder": (53.6, -1.8), "Birch": (50.9, -1.4)}
USA = {"NYC": (40.7, -74), "LA": (34, -118.2), "Dallas": (32.8, -96.8), "Seattle": (47.6, -122.3)}
HUBS = {"Reno": (39.5, -119.8), "Memphis": (35.1, -90), "Joliet": (41.5, -88.1)}
CHINA = {"Shanghai": (31.2, 121.5), "Beijing": (39.9, 116.4), "Shenzhen": (22.5, 114.1)}


def strays(customers, dcs, suppliers=None, axes="lat,lon"):
    def table(places, heading="", cell=""):
        rows = [f"{id_},{first},{second}{cell}" for id_, (first, second) in places.items()]
        return "\n".join([f"id,{axes}{heading}", *rows])

    network = build(
        customers=table(customers, ",demand", ",1"),
        dcs=table(dcs),
        suppliers=suppliers and table(suppliers),
        modes="id,cost_per_km\nvan,0.1",
    )
    return [warning for warning in network.warnings if "far from" in warning]


@pytest.mark.parametrize(
    ("point", "phrase"),
    [
        ((0, 0), "at 0, 0"),
        ((-1.1, 54.0), "swapped lat and lon"),
        ((-54.0, -1.1), "wrong sign in lat"),
        ((33.5, -86.8), "Check the lat and lon"),
        ((5.4, -1.1), "Check the lat and lon"),
    ],
)
def test_one_stray_customer(point, phrase):
    (warning,) = strays(ENGLAND | {"Moor": point}, DEPOTS)
    assert warning.startswith("customers.csv, row 4, column lat: 'Moor' is") and phrase in warning


def test_many_failed_geocodes_are_named_together():
    (warning,) = strays(ENGLAND | dict.fromkeys("ABCDE", (0, 0)), DEPOTS)
    assert "'A', 'B', 'C', 'D', 'E' are at 0, 0" in warning


def test_a_whole_table_is_swapped():
    (warning,) = strays(ENGLAND | {"Moor": (54, -1.1)}, {id_: point[::-1] for id_, point in DEPOTS.items()})
    assert "'Alder', 'Birch' are" in warning and "swapped" in warning


def test_a_lost_minus_sign():
    (warning,) = strays(USA | {"Denver": (39.7, 105)}, HUBS)
    assert "'Denver'" in warning and "wrong sign in lon" in warning


@pytest.mark.parametrize("point", [(0, 0), (5400, 410), (410, 54000)])
def test_on_a_plane(point):
    customers = {"Kirk": (400, 5390), "Lowe": (450, 5420), "Moor": point}
    (warning,) = strays(customers, {"Alder": (420, 5350), "Birch": (380, 5440)}, axes="x (km),y (km)")
    assert "'Moor'" in warning


@pytest.mark.parametrize(
    "places",
    [
        (ENGLAND | {"Moor": (54.0, -1.1)}, DEPOTS),
        (ENGLAND | {"Wick": (58.4, -3.1)}, DEPOTS),
        (ENGLAND, DEPOTS, CHINA),
        (ENGLAND, DEPOTS, {"Shanghai": (31.2, 121.5), "Santos": (-23.9, -46.3)}),
        (USA, HUBS, CHINA),
        (USA | {"Honolulu": (21.3, -157.9)}, HUBS),
        (USA | ENGLAND, HUBS | DEPOTS),
        ({"A": (0, 0), "B": (0, 1)}, {"C": (1, 1)}),
    ],
)
def test_real_geography_passes_in_silence(places):
    assert not strays(*places)


@pytest.mark.parametrize("axes", ["lat,lon", "x (km),y (km)"])
def test_scattered_places_pass_in_silence(axes):
    rng = np.random.default_rng(0)
    for count in range(3, 13):
        points = [(f"P{n}", point) for n, point in enumerate(rng.uniform((40, -5), (55, 20), (count, 2)))]
        assert not strays(dict(points[1:]), dict(points[:1]), axes=axes)
