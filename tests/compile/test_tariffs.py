"""Tariffs in the compiled model, in the MILP and in a design's LP, against figures worked out by hand."""

import math

import numpy as np
import pytest

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.flow.design_flows import best_flows
from gsc_hpc.mip.export.named_program import name_program
from gsc_hpc.mip.highs import branch_and_cut
from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.mip.program import MipRequest
from gsc_hpc.mip.start import whole_numbers
from gsc_hpc.model.audit import audit
from gsc_hpc.model.audit.tariffs import TariffStep, tariff_charge
from tests.networks import build

HEADINGS = "tariff,kind,from,unit_cost,step_cost\n"
REBATE = HEADINGS + "t,all_units,0,10,\nt,all_units,100,6,"
BANDS = HEADINGS + "t,,0,10,\nt,,100,6,"
RISING = HEADINGS + "t,,0,6,\nt,,100,10,"
SHIFTS = HEADINGS + "t,,0,,\nt,,100,,300\nt,,200,,700"
SET_UP = HEADINGS + "t,,0,,500"


def depots(steps, ordered, capacity="", **tables):
    """D has the tariff. E asks 8.5 for each unit."""
    given = {
        "dcs": f"id,capacity,unit_cost,tariff\nD,{capacity},0,t\nE,,8.5,",
        "customers": f"id,demand\nC,{ordered}",
        "lanes": "origin,destination\nD,C\nE,C",
    }
    return build(tariffs=steps, **given | tables)


def works(**tables):
    """P buys ore at 1, and makes one unit from each by a recipe that takes half an hour."""
    given = {
        "products": "id\nore\nbar",
        "suppliers": "id,unit_cost\nS,1",
        "plants": "id,status\nP,open",
        "customers": "id\nC",
        "demand": "customer,product,quantity\nC,bar,90",
        "lanes": "origin,destination\nS,P\nP,C",
        "recipes": "recipe,product,input,output\nsmelt,ore,1,\nsmelt,bar,,1\ndump,ore,1,",
        "site_recipes": "site,recipe\nP,smelt",
    }
    return build(**given | tables)


def solved(network):
    form = HorizonFormulation(CompiledModel(network), "strong")
    request = MipRequest(math.inf, 0.0, 1, False, None, None, lambda _: None, lambda _: None)
    x = branch_and_cut(form.program, request).x
    return form, x, form.settled_plan(x)


CASES = {
    "below a rebate": (lambda: depots(REBATE, 90), 90 * 8.5),
    "on a rebate's break": (lambda: depots(REBATE, 100), 600),
    "a break at the capacity": (lambda: depots(REBATE, 130, 100), 600 + 30 * 8.5),
    "bands that do not pay": (lambda: depots(BANDS, 150), 150 * 8.5),
    "bands that pay": (lambda: depots(BANDS, 200), 1600),
    "rising rates": (lambda: depots(RISING, 150), 600 + 50 * 8.5),
    "one shift": (lambda: depots(SHIFTS, 120), 20 * 8.5),
    "only the last shift's cost": (lambda: depots(SHIFTS, 290), 700),
    "no set-up for nothing": (lambda: depots(SET_UP, 50), 50 * 8.5),
    "a set-up": (lambda: depots(SET_UP, 70), 500),
    "a limit counts it": (lambda: depots(REBATE, 120, limits="scope,metric,max\nD,cost,660"), 660 + 10 * 8.5),
    "a lane's own wins": (
        lambda: depots(
            "tariff,from,cost_per_km,step_cost\nt,0,0.5,\nown,0,0.1,30",
            40,
            dcs="id,capacity\nD,30\nE,",
            modes="id,tariff\nroad,t",
            lanes="origin,destination,mode,km,tariff\nD,C,road,10,own\nE,C,road,8,",
        ),
        30 + 30 * 1 + 10 * 4,
    ),
    "a dearer product fills a lane to its break": (
        lambda: depots(
            HEADINGS + "t,all_units,0,10,\nt,all_units,100,1,",
            0,
            products="id\na\nb",
            dcs="id\nD",
            customers="id\nC",
            demand="customer,product,quantity\nC,a,90\nC,b,30",
            lanes="origin,destination,mode,product,unit_cost,tariff\nD,C,rail,,0,t\nD,C,van,b,0,",
        ),
        100,
    ),
    "a circle reaches a break": (
        lambda: depots(
            REBATE,
            90,
            dcs="id,tariff\nD,t\nE,",
            suppliers="id\nS",
            lanes="origin,destination\nS,D\nD,C\nD,E\nE,D",
        ),
        600,
    ),
    "a surplus is dumped": (
        lambda: works(
            tariffs=REBATE,
            suppliers="id,unit_cost,tariff\nS,1,t",
            site_recipes="site,recipe\nP,smelt\nP,dump",
        ),
        100 + 600,
    ),
    "a surplus cannot be dropped": (
        lambda: works(tariffs=REBATE, suppliers="id,unit_cost,tariff\nS,1,t"),
        90 + 900,
    ),
    "a product": (lambda: works(tariffs=SET_UP, site_products="site,product,tariff\nS,ore,t"), 90 + 500),
    "a recipe": (lambda: works(tariffs=SET_UP, site_recipes="site,recipe,tariff\nP,smelt,t\nP,dump,t"), 590),
    "a machine": (
        lambda: works(
            tariffs=SHIFTS,
            machines="site,machine,tariff\nP,oven,t",
            machine_hours="machine,recipe,hours\noven,smelt,1.5",
        ),
        90 + 300,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_milp_and_a_designs_lp_reach_the_optimum(case):
    make, optimum = CASES[case]
    network = make()
    form, x, plan = solved(network)
    flows = best_flows(network, plan.design, plan.suppliers, has_kernels=False)
    checked = [audit(network, each) for each in (plan, flows.plan)]
    assert [each.violations for each in checked] == [(), ()]
    found = [form.values(x)[0], flows.value, flows.lower_bound, *(each.objective for each in checked)]
    assert found == pytest.approx([optimum] * 5, rel=1e-6)


@pytest.mark.parametrize("case", ["a break at the capacity", "only the last shift's cost", "a machine"])
def test_a_start_takes_the_steps_of_its_plan(case):
    form, x, plan = solved(CASES[case][0]())
    start = np.zeros(len(x))
    start[form.program.integers] = whole_numbers(form, plan)
    steps = form.parts[0].formulation.whole_steps
    assert start[steps].sum() == 1
    assert start[steps] == pytest.approx(x[steps])


@pytest.mark.parametrize(("steps", "n_steps", "n_whole"), [(RISING, 2, 0), (BANDS, 2, 2), (SHIFTS, 2, 2)])
def test_only_steps_within_reach_get_columns_and_convex_ones_no_integer(steps, n_steps, n_whole):
    own = HorizonFormulation(CompiledModel(depots(steps, 150)), "weak").parts[0].formulation
    assert (len(own.steps.amount), len(own.whole_steps)) == (n_steps, n_whole)


def test_a_last_lane_below_the_first_break_has_a_plain_rate():
    network = depots(REBATE, 90, dcs="id\nD\nE", lanes="origin,destination,tariff\nD,C,t\nE,C,")
    problem = compile_problem(network)
    assert (problem.steps.n_amounts, problem.transport.coefficients[:, 0].tolist()) == (0, [10, 0])


@pytest.mark.parametrize("seed", range(10))
def test_charges_are_the_audits_and_the_envelope_is_the_best_mixture(seed):
    rng = np.random.default_rng(seed)
    kind = rng.choice(["incremental", "all_units"])
    starts = np.append(0, np.sort(rng.choice(np.arange(1, 30), 4, replace=False)))
    rows = [
        TariffStep(start, int(rng.integers(9)), 0, int(rng.choice([0, 20, 45]))) for start in starts.tolist()
    ]
    text = "\n".join(f"t,{kind},{row.start},{row.unit_cost},{row.step_cost}" for row in rows)
    problem = compile_problem(depots(HEADINGS + text, 30))
    steps = problem.steps
    amounts = np.arange(31.0)
    due = np.array([0, *(tariff_charge(rows, kind == "all_units", amount) for amount in amounts[1:])])
    due -= problem.throughput.coefficients[steps.choice[0], 0] * amounts
    assert [steps.charges(amounts[[n]])[0] for n in range(31)] == pytest.approx(due, abs=1e-9)

    mixtures = [
        min(np.interp(n, [low, high], due[[low, high]]) for low in range(n + 1) for high in range(n, 31))
        for n in range(31)
    ]
    _, start, end, slope = steps.envelope()
    envelope = (slope * np.clip(amounts[:, None] - start, 0, end - start)).sum(axis=1)
    assert envelope == pytest.approx(mixtures, abs=1e-9)


def test_an_exported_model_names_each_step():
    named = name_program(HorizonFormulation(CompiledModel(CASES["a machine"][0]()), "strong"))
    assert {"step(machines,P,oven,2)", "above(machines,P,oven,1)"} <= set(named.columns)
    assert {"amount(machines,P,oven)", "step_width(machines,P,oven,2)"} <= set(named.rows)
