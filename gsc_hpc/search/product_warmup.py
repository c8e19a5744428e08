"""The kernels that only a model with products or terms needs, compiled when the first such is solved."""

from dataclasses import replace

import numpy as np

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.config.constants import NODE_VOLUME
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.flow.selection import choose_flow_solvers
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.network import Network
from gsc_hpc.model.terms import Sourcing, default_terms
from gsc_hpc.parallel.compilation import KernelSet
from gsc_hpc.parallel.warmup import toy_network


def toy_network_with_terms() -> Network:
    network = toy_network()
    terms = default_terms(network.customers.demand, 0, 2, 2, 2, 0)
    customers = terms.customers._replace(sourcing=np.full(1, Sourcing.CUSTOMER, np.int8))
    return replace(network, terms=terms._replace(customers=customers))


def _call_product_kernels() -> None:
    problem = flow_problem(compile_problem(toy_network_with_terms()))
    choose_flow_solvers(problem, work_counter()).feasible.solve(np.array([1, 3], np.int32))
    dual = LagrangianDual(problem, work_counter())
    dual.solve(problem.allowed, DualWarmStart(dual.function.initial_multipliers(), 0.1), 1e3, NODE_VOLUME)


PRODUCT_KERNELS = KernelSet(
    "kernels for products and terms", "products-complete", f"{__name__}:_call_product_kernels"
)
