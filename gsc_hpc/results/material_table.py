"""The mass balance of each block: where each product comes from and where it goes, over all places."""

import numpy as np

from gsc_hpc.analysis.per_block import PlannedBlock
from gsc_hpc.model.accounting import products_of
from gsc_hpc.model.audit import BlockTotals
from gsc_hpc.model.network import Network
from gsc_hpc.results.columns import MATERIAL_STEPS
from gsc_hpc.results.flow_table import BlockRows
from gsc_hpc.results.rows import Table, Texts
from gsc_hpc.util.arrays import Floats, Index

_Step = tuple[Index, Index, Floats]  # the process, the product and the quantity of each row


class MaterialTable:
    """Processes are numbered from 1: the recipes, and then the products, for their bills of materials."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._rows = BlockRows(network)

    def add(self, block: PlannedBlock, checked: BlockTotals, made: Floats) -> None:
        """`made` is of each product, by its bill of materials or from nothing that is tracked."""
        steps = _moved(block) | _kept(block.network, checked) | _run(block) | _made(block.network, made)
        parts = [steps[name] for name in MATERIAL_STEPS]
        process, product, quantity = map(np.concatenate, zip(*parts, strict=True))
        step = np.arange(len(parts)).repeat([len(part[0]) for part in parts])
        self._rows.add(block, quantity, step=step, process=process, product=product)

    def table(self) -> Table:
        rows = self._rows
        products = self._network.products.ids
        return {
            "step": Texts(MATERIAL_STEPS, rows["step"]),
            "process": Texts(("", *self._network.recipes.ids, *products), rows["process"]),
            "product": Texts(products, rows["product"]),
            "quantity": rows["quantity"],
            **rows.when(),
        }


def _of_no_process(quantity: Floats) -> _Step:
    return np.zeros(len(quantity), np.int64), np.arange(len(quantity)), quantity


def _moved(block: PlannedBlock) -> dict[str, _Step]:
    network = block.network
    plan = block.plan
    count = len(network.products.ids)
    origin = network.lanes.origin[plan.lanes]
    is_step = {
        "bought": origin < network.first_site,
        "collected": origin >= network.first_customer,
        "delivered": network.lanes.destination[plan.lanes] >= network.first_customer,
    }
    sums: dict[str, np.ndarray] = {
        step: np.bincount(products_of(plan), plan.quantity * is_step[step], count) for step in is_step
    }
    sums["uncollected"] = np.zeros(count) if plan.uncollected is None else plan.uncollected.sum(axis=0)
    return {step: _of_no_process(quantity.astype(float)) for step, quantity in sums.items()}


def _kept(network: Network, checked: BlockTotals) -> dict[str, _Step]:
    opening, closing = np.zeros((2, len(network.products.ids)))
    for (_, product), handling in (checked.handlings or {}).items():
        opening[product] += handling.balance.opening.quantity
        closing[product] += handling.balance.closing.quantity
    return {"opening_stock": _of_no_process(opening), "closing_stock": _of_no_process(closing)}


def _run(block: PlannedBlock) -> dict[str, _Step]:
    recipes = block.network.recipes
    runs = np.zeros(len(recipes.ids))
    if block.plan.runs is not None:
        np.add.at(runs, block.network.site_recipes.recipe, block.plan.runs)
    keys = 1 + recipes.recipe.astype(np.int64), recipes.product.astype(np.int64)
    return {
        "input": (*keys, runs[recipes.recipe] * recipes.input),
        "output": (*keys, runs[recipes.recipe] * recipes.output),
    }


def _made(network: Network, made: Floats) -> dict[str, _Step]:
    bom = network.bom
    products = np.arange(len(made))
    bills = 1 + len(network.recipes.ids) + products
    has_bom = np.isin(products, bom.product)
    return {
        "sourced": _of_no_process(made * ~has_bom),
        "component": (bills[bom.product], products[bom.component], made[bom.product] * bom.quantity),
        "assembled": (bills, products, made * has_bom),
    }
