"""L(λ) as docs/how-it-works/bound.md writes it, term by term and by brute force, against the kernel."""

from itertools import product

import numpy as np
import pytest

from gsc_hpc.bound.multipliers import can_disaggregate, step_scaling, views
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.kernels.lagrangian.cuts import new_cut_pool, no_cuts
from gsc_hpc.kernels.lagrangian.facility_subproblem import has_narrow_lanes
from gsc_hpc.kernels.lagrangian.relaxation import evaluate, new_relaxation
from gsc_hpc.kernels.work import work_counter
from tests.networks import random_network


def filled(pieces, amount):
    """The cost of an amount from (unit cost, most) pieces, cheapest first."""
    total = 0.0
    for cost, most in sorted(pieces):
        total, amount = total + cost * min(most, amount), amount - min(most, amount)
    return total if amount <= 1e-9 else np.inf


def profit(items, inputs, unit_cost, capacity):
    """P_c. It is concave in W, so the maximum is at a breakpoint."""
    curves = [[(-price, most) for price, most in items], *inputs]
    breaks = [0.0, *(end for curve in curves for end in np.cumsum([most for _, most in sorted(curve)]))]
    outputs = np.minimum(breaks, capacity)
    return max(-unit_cost * w - sum(filled(curve, w) for curve in curves) for w in outputs)


def documented_value(problem, multipliers, counts_sites=False):
    data, network, graph = problem.data, problem.data.network, problem.graph
    (price, theta, rho, sigma, omega, _), demand = multipliers, data.balances.demand
    first_site, first_dc, first_customer = network.first_site, network.first_dc, network.first_customer

    def priced(figures, account, sites=0.0):
        usage = np.column_stack([figures, np.broadcast_to(sites, len(figures))])
        limits = data.limits
        return figures @ network.prices + (limits.scope[:, account].T * usage[:, limits.metric]) @ theta

    lane, through, energy, supply = (
        priced(table.coefficients, table.account)
        for table in (data.transport, data.throughput, data.energy, data.supply)
    )
    at, is_open = data.throughput.account, data.decisions.is_open
    fixed = priced(data.decisions.coefficients, at, is_open)
    capacity = graph.effective_capacity
    largest = np.zeros(network.n_nodes)
    np.maximum.at(largest, at, capacity)
    least = largest.copy()
    np.minimum.at(least, at[is_open], capacity[is_open])
    is_narrow = has_narrow_lanes(graph)

    # (origin, destination, γ̃, u, (ρ, ω, ω′)) of each arc: parallel lanes with no capacity count as one.
    starts, first_plant_arc = problem.coefficients.activity_start, int(graph.out_start[first_site])
    arcs = []
    for arc in range(graph.first_choice_arc):
        rows = problem.lanes[starts[arc] : starts[arc + 1]]
        ends = network.lanes.origin[rows[0]], network.lanes.destination[rows[0]]
        linking = np.zeros(3)
        if first_site <= ends[0] < first_dc:
            linking[: 1 + len(omega)] = (
                rho[arc - first_plant_arc],
                *(row[arc - first_plant_arc] for row in omega),
            )
        arcs.append((*ends, lane[rows].min(), network.lanes.capacity[rows[0]], linking))

    def sigma_of(i, k):
        return sigma[k - first_customer, i - first_site] if len(sigma) else 0.0

    def value_of(choice):
        n = at[choice]
        into, out = [a for a in arcs if a[1] == n], [a for a in arcs if a[0] == n]
        buys_from_plants, to_dcs = (
            first_site < first_dc <= n and not is_narrow,
            [a for a in out if a[1] < first_customer],
        )

        def inbound(k):
            costs = [
                price[i] + cost + r.sum() + sigma_of(i, k) for i, _, cost, _, r in into if largest[i] > 0
            ]
            return min(costs, default=1e12) if buys_from_plants else 0.0

        items = [
            (price[k] - cost - inbound(k), min(demand[k], most))
            for _, k, cost, most, _ in out
            if k >= first_customer
        ]
        if to_dcs:
            items.append((price[n], largest[n]))
            items += [(price[n] + sigma_of(n, k), demand[k]) for k in range(first_customer, network.n_nodes)]
        inputs = []
        if first_site < first_dc <= n and is_narrow:
            inputs.append([(price[i] + cost + r[0], min(u, largest[i])) for i, _, cost, u, r in into])
        elif first_site and not buys_from_plants:
            inputs.append(
                [(cost + supply[s] + price[s], min(u, data.supply.upper[s])) for s, _, cost, u, _ in into]
            )
        if (sources := data.energy.tail == n).any():
            inputs.append(list(zip(energy[sources], data.energy.upper[sources], strict=True)))
        linking = sum(r[0] * min(capacity[choice], largest[j], most) for _, j, _, most, r in to_dcs)
        ends = [(j, r[1], r[2]) for _, j, _, _, r in to_dcs] + [(i, r[2], r[1]) for i, _, _, _, r in into]
        for other, own_price, other_price in ends:
            linking += own_price * max(min(capacity[choice], largest[other]) - least[n], 0.0)
            linking += other_price * min(capacity[choice], least[other])
        return fixed[choice] - profit(items, inputs, through[choice], capacity[choice]) - linking

    v = np.array([value_of(c) if is_open[c] else fixed[c] for c in range(len(at))])
    total = price @ demand[: len(price)] - theta @ data.limits.bound
    total -= sum(price[s] * data.supply.upper[s] for s in range(first_site) if price[s])
    echelons = range(first_site, first_dc), range(first_dc, first_customer)
    for echelon, (sites, required) in enumerate(zip(echelons, graph.required_capacity, strict=True)):
        designs = map(list, product(*(np.flatnonzero(at == n) for n in sites)))
        if counts_sites:
            designs = (
                y for y in designs if graph.min_sites[echelon] <= is_open[y].sum() <= graph.max_sites[echelon]
            )
        total += min((v[y].sum() for y in designs if capacity[y].sum() >= required), default=np.inf)
    return total


@pytest.mark.parametrize("limits", [False, True])
def test_the_formula_is_what_the_kernel_computes(limits):
    compared = with_sigma = with_omega = 0
    for seed in range(40):
        network = random_network(seed, limits=limits)
        if not len(network.sites):
            continue
        problem, rng = FlowProblem(compile_problem(network)), np.random.default_rng(seed)
        is_dualised = step_scaling(problem, can_disaggregate(problem.graph)) > 0
        multipliers = views(problem, rng.exponential(3, len(is_dualised)) * is_dualised)
        multipliers.node[network.first_site :] *= 10  # so that serving customers often pays
        multipliers.node[network.first_customer :] *= 4
        value, _ = evaluate(
            problem.repriceable_graph(),
            problem.coefficients,
            new_relaxation(problem.graph, work_counter()),
            new_cut_pool(problem.graph, no_cuts(), False),
            multipliers,
            views(problem, np.zeros(len(is_dualised))),
        )
        # Site counts are constraints of the knapsacks only where they can be priced exactly.
        documented = [documented_value(problem, multipliers, counts_sites) for counts_sites in (False, True)]
        assert any(value == pytest.approx(each, rel=1e-9, abs=1e-6) for each in documented), seed
        compared, with_sigma = compared + np.isfinite(value), with_sigma + multipliers.linking.any()
        with_omega += multipliers.size.any()
    assert compared > 25 and with_sigma > 5 and with_omega > 3
