import json
from dataclasses import replace

import numpy as np
import pytest

import gsc_hpc
from gsc_hpc.analysis.idle_sites import settle_idle_sites
from gsc_hpc.model.audit import audit
from gsc_hpc.model.network import METRICS, Limit
from gsc_hpc.model.plan import CLOSED, Plan, as_block_plan
from gsc_hpc.results.audited_tables import site_table
from tests.enumeration import feasible_solutions
from tests.networks import build, random_network, write_tables
from tests.report.studies import gsc

FREE = {
    "customers": "id,demand\nOak,30\nElm,20",
    "dcs": "id,capacity\nNorth,100\nSouth,100\nWest,100",
    "lanes": "origin,destination,unit_cost,unit_co2\n"
    "North,Oak,9,1\nNorth,Elm,8,1\nSouth,Oak,1,5\nSouth,Elm,2,5\nWest,Oak,17,7\nWest,Elm,17,7",
}
METHODS = [
    *(
        {"method": method, "preset": preset}
        for method in ("sadea", "saea", "ga")
        for preset in ("fast", "paper")
    ),
    {"method": "exact"},
]
HEADINGS = "id,option,existing,status,fixed_cost,fixed_co2,close_cost,close_co2"


@pytest.mark.parametrize("how", METHODS, ids=str)
def test_no_method_opens_a_free_site_for_nothing(how):
    result = gsc_hpc.solve(build(**FREE), workers=1, generations=None if "preset" not in how else 2, **how)
    assert result.objective == pytest.approx(70)
    assert [site["change"] for site in result.sites] == ["unused", "opened", "unused"]


@pytest.mark.parametrize("method", ["sadea", "exact"])
def test_no_point_of_a_front_opens_one(tmp_path, method):
    net, out = write_tables(tmp_path / "net", **FREE), tmp_path / "out"
    gsc("pareto", net, "--out", out, "--points=3", "--workers=1", "--method", method)
    points = json.loads((out / "front.json").read_text())["points"]
    assert [point["sites_open"] for point in points] == [1, 2, 1]
    for point in points:
        gsc("verify", net, out / point["folder"])
    assert (points[-1]["status"], points[-1]["cost"]) == ("optimal", pytest.approx(430))


def test_a_point_keeps_a_site_for_a_tiny_order_that_needs_it(tmp_path):
    tiny = {"customers": FREE["customers"] + "\nFir,0.00001", "lanes": FREE["lanes"] + "\nWest,Fir,1,1"}
    net, out = write_tables(tmp_path / "net", **FREE | tiny), tmp_path / "out"
    gsc("pareto", net, "--out", out, "--points=3", "--workers=1")
    flows = json.loads((out / "points/02/solution.json").read_text())["flows"]
    assert [flow["destination"] for flow in flows if flow["origin"] == "West"] == ["Fir"]


@pytest.mark.parametrize(
    ("rows", "running", "limit", "changes"),
    [
        ("A,,,,,,,", "A", "", "unused"),
        ("A,,,,,5,,", "A", "", "unused"),  # CO2 has no price
        ("A,,,,5,,,", "A", "", "opened"),  # no tie, so the method's answer stands
        ("A,,,open,,,,", "A", "", "opened"),
        ("A,,,,,,,\nB,,,,,,,", "A B", "dcs,sites,,2", "unused opened"),
        ("A,,,,,,,\nB,,,,,,,", "A B", "A,sites,,1", "opened unused"),
        ("A,,1,,,,,", "A", "", "kept"),
        ("A,,1,,,,,", "", "", "kept"),
        ("A,,1,,3,,3,", "", "", "kept"),
        ("A,,1,,3,,2,", "", "", "closed"),
        ("A,,1,,,5,,", "", "", "closed"),  # closing saves CO2
        ("A,,1,,,5,,", "", "total,co2,0,", "closed"),
        ("A,,1,closed,,,,", "", "", "closed"),
        ("A,,1,,,,,", "", "total,sites,1,", "closed"),
        ("A,,1,,,,,\nB,,,,,,,", "B", "total,sites,2,2", "kept unused"),
        ("A,old,1,,,,,\nA,new,,,,,,", "new", "", "kept"),
        ("A,old,1,open,,,,\nA,new,,,,,,", "new", "", "kept"),
        ("A,old,1,,4,,,\nA,new,,,,,,", "new", "", "closed"),
        ("A,old,1,,4,,,9\nA,new,,,,,,", "new", "", "converted"),
    ],
)
def test_an_idle_site_changes_only_for_a_reason(rows, running, limit, changes):
    """Z serves the one customer, and the sites or options named run idle."""
    network = build(
        dcs=f"{HEADINGS}\n{rows}\nZ,,,,1,,,",
        customers="id,demand\nX,1",
        lanes="origin,destination,unit_cost\nZ,X,1",
        limits=f"scope,metric,max,min\n{limit}" if limit else None,
    )
    design = np.full(len(network.sites), CLOSED, np.int32)
    for option, (site, name) in enumerate(zip(network.options.site, network.options.names, strict=True)):
        if (name or network.sites.ids[site]) in ("Z", *running.split()):
            design[site] = option
    plan = Plan(design, np.zeros(1, np.int32), np.ones(1), np.zeros(0))
    settled = settle_idle_sites(network, as_block_plan(plan))
    before, after = audit(network, plan), audit(network, settled)
    assert (before.violations, after.violations, after.objective) == ((), (), before.objective)
    found = site_table(network, settled, after)["change"]
    assert found == [*changes.split(), "opened"]


def test_any_lawful_plan_stays_lawful_and_as_good():
    changed = 0
    for seed in range(30):
        network, draw = random_network(seed), np.random.default_rng(seed)
        options = network.options
        charges = ("opening", "fixed", "closing", "social_cost", "risk_rate")
        kept = draw.random(len(options)) < 0.3
        free = replace(options, **{name: (getattr(options, name).T * kept).T for name in charges})
        network = replace(network, options=free)
        for found in list(feasible_solutions(network))[::2]:
            count = int((found.plan.design != CLOSED).sum())
            limit = Limit("total", "sites", count + draw.integers(2), count - draw.integers(2))
            limited = replace(network, limits=(limit,))
            plan = as_block_plan(found.plan)
            settled = settle_idle_sites(limited, plan)
            before, after = audit(limited, found.plan), audit(limited, settled)
            assert not after.violations and after.objective == pytest.approx(before.objective)
            assert all(getattr(after, name) <= getattr(before, name) for name in METRICS)
            assert settle_idle_sites(limited, settled) is settled
            changed += settled is not plan
    assert changed > 10
