"""Settles a solver's ties at sites with no flow, so that a plan advises no change that gains nothing."""

from dataclasses import replace

import numpy as np

from gsc_hpc.model.accounting import closed_charges, running_charges, throughput_of
from gsc_hpc.model.limit_rows import limit_rows, limit_rows_with_terms
from gsc_hpc.model.network import SITE_COUNT, Network, Status
from gsc_hpc.model.plan import CLOSED, Plan
from gsc_hpc.util.arithmetic import dot
from gsc_hpc.util.arrays import Floats, Ints, Mask

ROUNDING = 1e-12  # of a site's own charge


def settle_idle_sites(network: Network, plan: Plan, prices: Floats | None = None) -> Plan:
    """Each site with no flow is left as it is today, or else closed, where the objective is the same.
    So is a chosen supplier closed.

    No site's cost, CO2 or water rises, so only the limits on the number of sites can stand in the way.
    `prices` weigh the three in the objective; by default they are the network's.
    """
    prices, used = network.prices if prices is None else prices, plan.lanes[plan.quantity != 0]
    is_idle = throughput_of(network, plan) == 0
    is_idle[network.lanes.origin[used]] = is_idle[network.lanes.destination[used]] = False
    found = plan.design
    wanted = _preferred_design(network, plan, is_idle[network.first_site : network.first_customer], prices)
    if network.terms and plan.suppliers is not None:  # they come first, as sites with one option
        terms = network.terms.suppliers
        is_free = terms.is_chosen & (terms.status == Status.FREE) & (dot(terms.fixed, prices) == 0)
        stays = plan.suppliers & ~(is_free & is_idle[: network.first_site])
        found, wanted = (
            np.append(np.where(runs, 0, CLOSED), sites).astype(np.int32)
            for runs, sites in ((plan.suppliers, found), (stays, wanted))
        )
    settled = _within_site_limits(network, found, wanted)
    if np.array_equal(settled, found):
        return plan
    suppliers, design = np.split(settled, [len(settled) - len(plan.design)])
    return replace(plan, design=design, suppliers=None if plan.suppliers is None else suppliers != CLOSED)


def existing_design(network: Network) -> Ints:
    design, existing = np.full(len(network.sites), CLOSED, np.int32), np.flatnonzero(network.options.existing)
    design[network.options.site[existing]] = existing
    return design


def _preferred_design(network: Network, plan: Plan, is_idle: Mask, prices: Floats) -> Ints:
    options, status = network.options, network.sites.status
    least = np.minimum(network.terms.min_throughput if network.terms else 0.0, options.capacity)
    running, closed = running_charges(network), closed_charges(network)

    def charges(design: Ints) -> Floats:
        return np.where((design == CLOSED)[:, None], closed, running[design])

    nothing, baseline = np.full_like(plan.design, CLOSED), existing_design(network)
    wanted, before = plan.design, charges(plan.design)
    for other in (nothing, baseline):  # the later wins
        after = charges(other)
        is_no_worse = (after <= before * (1 + ROUNDING)).all(axis=1)
        is_tie = dot(after, prices) >= dot(before, prices) * (1 - ROUNDING)
        is_allowed = status != np.where(other == CLOSED, Status.OPEN, Status.CLOSED)
        is_allowed &= (other == CLOSED) | (least[other] == 0)
        wanted = np.where(
            is_idle & is_no_worse & is_tie & is_allowed & (plan.design != baseline), other, wanted
        )
    return wanted


def _within_site_limits(network: Network, design: Ints, wanted: Ints) -> Ints:
    """Takes the wanted changes that the limits allow: one at a time, or one site in place of another."""
    rows, design = (limit_rows_with_terms if network.terms else limit_rows)(network), design.copy()
    counts = rows.metric == SITE_COUNT
    scope = rows.scope[
        counts, network.first_customer - len(design) : network.first_customer
    ].T  # site × limit
    slack = rows.bound[counts] - dot(design != CLOSED, scope)
    steps = scope * ((wanted != CLOSED).astype(int) - (design != CLOSED))[:, None]
    while len(left := np.flatnonzero(design != wanted)):
        change = left[(steps[left] <= slack).all(axis=1)][:1].tolist()
        for site in () if change else left:
            if len(partners := left[(steps[left] + steps[site] <= slack).all(axis=1)]):
                change = [site, partners[0]]
                break
        if not change:
            break
        design[change] = wanted[change]
        slack -= steps[change].sum(axis=0)
    return design
