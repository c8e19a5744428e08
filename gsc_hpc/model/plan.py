"""A plan: which option each site runs, and what moves where."""

from dataclasses import dataclass

import numpy as np

from gsc_hpc.util.arrays import Floats, Ints, Mask

CLOSED = -1


@dataclass(frozen=True, eq=False)
class Plan:
    design: Ints  # (sites,) the row in `network.options`, or CLOSED
    lanes: Ints  # (used lanes,) rows of `network.lanes` that carry something, ascending
    quantity: Floats  # (used lanes,)
    production: Floats  # (energy sources,)
    # None stands for the default. A lane is listed once for each product, in the products' order.
    product: Ints | None = None  # for each of `lanes`; `quantity` is in its units
    made: Floats | None = None  # (plants, products) made from components, or arising there
    unserved: Floats | None = None  # for each of `network.orders`
    suppliers: Mask | None = None  # (suppliers,) whether each runs; one that is not chosen always does
    runs: Floats | None = None  # for each of `network.site_recipes`
    stock: Floats | None = None  # (sites, products) at the end of the period
    waiting: Floats | None = None  # (sites, products) the part of `stock` that has not counted as throughput
    passed: Floats | None = None  # (sites, products) that came by lane and counted; with recipes or stock
    uncollected: Floats | None = None  # (customers, products)


@dataclass(frozen=True, eq=False)
class BlockPlan:
    """For a network with periods or scenarios. The plans of one period have the same design and suppliers."""

    plans: tuple[tuple[Plan, ...], ...]  # by period and then scenario, each for `BlockNetworks.block`

    @classmethod
    def of_design(cls, design: Ints, suppliers: Mask | None) -> "BlockPlan":
        """With no flows, which a search does not read. Both have a row for each period."""
        none = np.zeros(0, np.int32), np.zeros(0), np.zeros(0)
        rows = zip(design, [None] * len(design) if suppliers is None else suppliers, strict=True)
        return cls(tuple((Plan(sites, *none, suppliers=runs),) for sites, runs in rows))

    @property
    def design(self) -> Ints:
        """(periods, sites)"""
        return np.array([row[0].design for row in self.plans], np.int32)

    @property
    def suppliers(self) -> Mask | None:
        """(periods, suppliers) where the plans say."""
        running = [row[0].suppliers for row in self.plans]
        return None if running[0] is None else np.array(running)


AnyPlan = Plan | BlockPlan


def as_block_plan(plan: AnyPlan) -> BlockPlan:
    return plan if isinstance(plan, BlockPlan) else BlockPlan(((plan,),))
