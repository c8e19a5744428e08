"""Results for the report's tests, made with little or no solving."""

import json
import random
from dataclasses import replace
from pathlib import Path

from typer.testing import CliRunner

from gsc_hpc.cli.commands import app
from gsc_hpc.model.solver_output import Progress
from gsc_hpc.results.report import shapes
from gsc_hpc.results.report.files import write_page
from gsc_hpc.results.report.study import Study
from tests import worked
from tests.networks import write_tables

# Across the date line, with the supplier far from the rest.
PACIFIC = {"S": (31, 121), "P1": (-36.8, 174.8), "P2": (-41.3, 174.8), "D1": (-18.1, 178.4)}
PACIFIC |= {"A": (-13.8, -171.8), "B": (-21.1, -175.2)}
UNITS = {"cost_unit": "EUR", "co2_unit": "kg", "water_unit": "m3", "quantity_unit": "t"}
HOSTILE = [
    "</script><script>window.hacked=1</script>",
    "<!--<script>",
    "<b>bold</b> &amp;",
    '<a href="https://example.invalid/">x</a>',
    "<img src=x onerror=window.hacked=1>",
    "%{x} {{plotly}}",
    "=1+1",
    "{=1+1}",
    "https://example.invalid/",
    "007",
    "<r><t>rich</r>",
    "__proto__",
    "bell\x07 _x0041_",
    "東京 مرحبا 🚚",
    "long" * 10_000,
]
# One site must run, and B is the knee.
CHOICES = {
    "dcs": "id,existing,capacity,fixed_cost,fixed_co2,fixed_water,lat,lon\n"
    "A,1,2,10,100,5,50,4\nB,,2,20,40,9,48,11\nC,,2,100,10,1,45,9",
    "customers": "id,demand,lat,lon\nX,1,47,2",
    "lanes": "origin,destination,mode,unit_water\nA,X,road,1\nB,X,rail,1\nC,X,barge,1",
}


def gsc(*words, status=0):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def planned():
    """The worked example, against a today that is cheaper but dirtier."""
    result = worked.result(lower_bound=200.0, history=[Progress(0.0, 0, 260.0, 180.0)])
    today = {"objective": 240.0, "cost": 160.0, "co2": 104.0, "water": 14.0}
    saving = {name: value - getattr(result, name) for name, value in today.items()}
    by_tier = [row | {"co2": 26.0} for row in result.breakdown if row["by"] == "tier"]
    places = [place | dict(zip(("lat", "lon"), PACIFIC[place["id"]], strict=True)) for place in result.places]
    return replace(
        result,
        today={"serves_demand": True, **today, "saving": saving, "breaks": [], "breakdown": by_tier},
        binding=[
            {"kind": "energy", "name": "sun at P1", "metric": "capacity", "bound": 6.0, "shadow_price": 6.5}
        ],
        flows=[flow | {"mode": "ship" if flow["origin"] == "S" else "road"} for flow in result.flows],
        network=result.network | UNITS | {"name": "Islands"},
        places=places,
    )


def infeasible():
    reasons = [{"kind": "tier_short", "message": "The suppliers are <b>9</b> short."}]
    return replace(worked.result(plan=None, infeasible=True), diagnosis=reasons)


def with_customers(customers):
    """The worked example with these customers instead, each an (id, mode), served by D1."""
    result, draw = planned(), random.Random(1)
    flows, rows, places = result.flows[:2], [], result.places[:4]
    for number, (key, mode) in enumerate(customers, 1):
        figures = dict.fromkeys(("demand", "cost", "co2", "water", "objective"), float(number))
        rows.append({"id": key, "name": "", **figures})
        flows.append(result.flows[2] | {"destination": key, "mode": mode, "quantity": float(number)})
        spot = {"lat": draw.uniform(-40, -10), "lon": draw.uniform(150, 180)}
        places.append({"id": key, "type": "customer", "name": "", **spot})
    return replace(result, flows=flows, customers=rows, places=places)


def hostile():
    result, markup = with_customers(zip(HOSTILE, HOSTILE, strict=True)), "<b>=1</b>%{x}<!--"
    figures = dict.fromkeys(("quantity", "cost", "co2", "water"), 1.0)
    return replace(
        result,
        network=result.network | dict.fromkeys(UNITS, markup) | {"name": HOSTILE[0] + HOSTILE[5]},
        sites=[site | {"name": HOSTILE[2], "option": HOSTILE[3]} for site in result.sites],
        places=[place | {"name": HOSTILE[2]} if place["id"][0] in "PD" else place for place in result.places],
        breakdown=[{"by": "energy", "name": name, **figures} for name in HOSTILE],
        binding=[result.binding[0] | {"name": name} for name in HOSTILE],
        production=[{"plant": "P1", "energy": name, "quantity": 1.0} for name in HOSTILE[:4]],
    )


def write_circles(folder: Path, names=("Frame", "Bike", "Spare")) -> Path:
    """The report of a made-up plan whose lanes skip tiers, run backwards and form circles."""
    spots = {"S": (53, 5), "P1": (51, 7), "P2": (52, 13), "D1": (49, 9), "D2": (48, 14), "D3": (47, 3)}
    spots |= {"A": (45, 10), "B": (44, 1)}
    kinds = {"S": "supplier", "P": "plant", "D": "dc"}
    types = {key: kinds.get(key[0], "customer") for key in spots}
    lanes = "S P1 0, S D3 1, P1 P2 0, P2 P1 1, P1 D1 1, D1 D2 1, D2 D1 0, D2 P2 0, D2 A 1, D3 B 1"
    flows = [
        {"origin": start, "origin_type": types[start], "destination": end, "destination_type": types[end]}
        | {"product": names[int(product)], "quantity": 10.0, "trips": 1, "fill": None}
        for start, end, product in map(str.split, lanes.split(","))
    ]
    totals = dict.fromkeys(("cost", "co2", "water", "objective"), 1.0)
    orders = [
        {"customer": "A", "product": name, "quantity": 10.0, "unserved": 1.0, **totals} for name in names
    ]
    document = {
        **{"format_version": 2, "status": "feasible", **totals},
        **{"flows": flows, "orders": orders, "unserved": orders},
        "customers": [{"id": key, "demand": 50.0, **totals} for key in "AB"],
        "products": [{"id": name, "weight": 1.0} for name in names],
        "made": [{"site": "P1", "product": name, "quantity": 1.0} for name in names],
        "binding": [
            {"kind": "limit", "name": "customers", "metric": "service", "bound": 0.9, "shadow_price": 250.0},
            {"kind": "dc", "name": "D1", "metric": "min_throughput", "bound": 20.0, "shadow_price": 3.0},
        ],
        "sites": [{"id": key, "type": types[key], "open": True} for key in spots if key[0] in "PD"],
        "places": [
            {"id": key, "type": types[key], "lat": lat, "lon": lon} for key, (lat, lon) in spots.items()
        ],
    }
    return write_page(Study([shapes.conform_solution(document)]), folder).parent


def write_front(folder: Path, *flags) -> Path:
    write_tables(folder / "net", **CHOICES)
    gsc("pareto", folder / "net", "--out", folder / "out", "--method=exact", "--points=3", *flags)
    return folder / "out"


def edit(path: Path, change) -> None:
    document = json.loads(path.read_text())
    path.write_text(json.dumps(change(document)))
