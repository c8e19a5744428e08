"""The charges and rules of recipes, and what their runs take and give at each site."""

from collections import defaultdict
from math import fsum
from typing import NamedTuple

from gsc_hpc.model.audit.ledger import ByPlace, Ledger
from gsc_hpc.model.audit.tariffs import TariffCharger
from gsc_hpc.model.operations import Recipes
from gsc_hpc.model.plan import Plan


class Runs(NamedTuple):
    quantity: float
    weight: float  # as throughput


class RecipeChecker:
    def __init__(self, ledger: Ledger, plan: Plan, tariffs: TariffCharger, widest: Recipes) -> None:
        """`widest` has the inputs and outputs of all the blocks."""
        self.taken: ByPlace = {}
        self.given: ByPlace = {}
        self.runs: dict[int, dict[int, Runs]] = {}  # by node and recipe
        self.inputs: dict[int, set[int]] = {}  # by node: what its recipes take, whether they run or not
        self.outputs: set[int] = set()  # of any recipe
        self._ledger = ledger
        self._tariffs = tariffs
        recipes = ledger.network.recipes
        if not recipes.ids:
            return
        self._inputs: dict[int, dict[int, float]] = defaultdict(dict)  # by recipe and product, for one run
        self._outputs: dict[int, dict[int, float]] = defaultdict(dict)
        for recipe, product, takes, gives in zip(*(column.tolist() for column in recipes[1:]), strict=True):
            if takes:
                self._inputs[recipe][product] = takes
            if gives:
                self._outputs[recipe][product] = gives
        self.outputs = set(widest.product[widest.output > 0].tolist())
        ever_taken = defaultdict(list)
        for row in widest.input.nonzero()[0].tolist():
            ever_taken[widest.recipe.item(row)].append(widest.product.item(row))
        table = ledger.network.site_recipes
        for row, (node, recipe) in enumerate(zip(table.node.tolist(), table.recipe.tolist(), strict=True)):
            self.inputs.setdefault(node, set()).update(ever_taken[recipe])
            if plan.runs is not None and (quantity := plan.runs.item(row)):
                self._enter(row, node, recipe, quantity)

    def throughput(self, node: int) -> float:
        return fsum(runs.weight for runs in self.runs[node].values())

    def _enter(self, row: int, node: int, recipe: int, quantity: float) -> None:
        ledger = self._ledger
        network = ledger.network
        for totals, sides in ((self.taken, self._inputs), (self.given, self._outputs)):
            here = totals.setdefault(node, {})
            for product, each in sides[recipe].items():
                here[product] = here.get(product, 0.0) + each * quantity
        counted = self._outputs[recipe] or self._inputs[recipe]
        run_weight = fsum(each * network.products.weight.item(product) for product, each in counted.items())
        self.runs.setdefault(node, {})[recipe] = Runs(quantity, quantity * run_weight)
        ledger.charge("recipe", node, network.site_recipes.unit[row].tolist(), quantity, row=row)
        self._tariffs.charge_place("site_recipes", row, node, quantity, quantity * run_weight)
        capacity = network.site_recipes.capacity.item(row)
        runs = f"has {quantity:.10g} runs of {network.recipes.ids[recipe]}"
        if ledger.exceeds(0.0, quantity, run_weight):
            ledger.report(node, f"{runs}, which is negative")
        if ledger.exceeds(quantity, capacity, run_weight):
            ledger.report(node, f"{runs}, above its capacity of {capacity:.10g}")
