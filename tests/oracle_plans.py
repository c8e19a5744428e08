"""The optimum of the independent formulation as a plan, so that the audit can be tried without a solver."""

import numpy as np

from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.plan import CLOSED, BlockPlan, Plan
from tests.circular_oracle import CircularOracle, _CircularBlock

NOISE = 1e-9


class _RecordingBlock(_CircularBlock):
    def __init__(self, *arguments):
        self.flows = {}
        self.handled = {}
        self.recipe_runs = {}
        self.drawn = {}
        super().__init__(*arguments)

    def _add_lane(self, origin, destination, mode, rows):
        before = {good: len(self.outflow[origin, good]) for good in self.weight}
        super()._add_lane(origin, destination, mode, rows)
        for good, count in before.items():
            for flow in self.outflow[origin, good][count:]:
                self.flows[origin, destination, mode or "", good] = flow

    def _add_machines(self, key, handled, runs):
        self.handled |= {(key, good): amount for good, amount in handled.items()}
        self.recipe_runs |= {(key, recipe): run for recipe, run in runs.items()}
        super()._add_machines(key, handled, runs)

    def _charge(self, account, row, pattern, times):
        if "energy" in row:
            self.drawn[account, row["energy"]] = times
        super()._charge(account, row, pattern, times)


class _RecordingOracle(CircularOracle):
    def _new_block(self, tables, period, scenario):
        return _RecordingBlock(tables, self, period, scenario)


def optimal_plan(tables, network):
    """The optimum and its plan."""
    oracle = _RecordingOracle(tables)
    optimum = oracle.optimum()
    values = np.array(oracle.highs.getSolution().col_value)
    values[abs(values) < NOISE] = 0
    networks = BlockNetworks(network)
    plans = tuple(
        tuple(
            _block_plan(networks.block(t, s), oracle.blocks[period, scenario], values)
            for s, scenario in enumerate(oracle.probability)
        )
        for t, period in enumerate(oracle.periods)
    )
    return optimum, BlockPlan(plans)


def _block_plan(network, block, values):
    def total(*variables):
        return sum(values[variable.index] for variable in variables)

    def table(ids, figure):
        return np.array([[figure(key, good) for good in goods] for key in ids]).reshape(len(ids), len(goods))

    def handled(*roles):
        def figure(key, good):
            listed = [row["product"] for row in block.tables["site_products"] if row["site"] == key]
            return total(block.handled[key, good]) * (block._role(key, good, listed) in roles)

        return table(sites, figure)

    def option(site):
        runs = [total(run) > 0.5 for run in block._runs(sites[site], None)]
        return np.flatnonzero(network.options.site == site)[runs.index(True)] if any(runs) else CLOSED

    ids = network.node_ids
    sites = network.sites.ids
    goods = [good or None for good in network.products.ids]
    lanes = network.lanes
    flows = [
        (lane, product, total(block.flows[key]))
        for lane, ends in enumerate(zip(lanes.origin, lanes.destination, lanes.mode, strict=True))
        for product, good in enumerate(goods)
        if (key := (ids[ends[0]], ids[ends[1]], lanes.mode_names[ends[2]], good)) in block.flows
        and total(block.flows[key])
    ]
    used, product, quantity = np.reshape(flows, (-1, 3)).T
    received = table(network.customers.ids, lambda *order: total(*block.inflow[order]))
    unserved = network.orders.quantity - received[network.orders.customer, network.orders.product]
    sources = zip(network.energy.site, network.energy.names, strict=True)
    recipes = zip(network.site_recipes.node, network.site_recipes.recipe, strict=True)
    return Plan(
        design=np.array([option(site) for site in range(len(sites))], np.int32),
        lanes=used.astype(np.int32),
        quantity=quantity,
        production=np.array([total(block.drawn[sites[site], name]) for site, name in sources]),
        product=product.astype(np.int32),
        made=handled("makes", "originates")[: network.sites.n_plants],
        unserved=np.where(unserved > NOISE, unserved, 0.0),
        suppliers=np.array([total(*block._runs(key, None)) > 0.5 for key in network.suppliers.ids], bool),
        runs=np.array([total(block.recipe_runs[ids[node], network.recipes.ids[x]]) for node, x in recipes]),
        stock=table(sites, lambda *place: total(*block._stock.get(place, ())[1:])),
        waiting=table(sites, lambda *place: total(*block._stock.get(place, ())[2:])),
        passed=handled("passes"),
        uncollected=table(network.customers.ids, lambda *place: total(block._left[place])),
    )
