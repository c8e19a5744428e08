"""For each set of kernels, a function that calls them on a toy network with the types that real runs use."""

from dataclasses import replace
from typing import Any

import numpy as np
from numba import typeof

from gsc_hpc.bound.dual import DualWarmStart, LagrangianDual
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.config.constants import NODE_VOLUME
from gsc_hpc.flow.blocks.problem import BlockProblem
from gsc_hpc.flow.design_space import DesignSpace
from gsc_hpc.flow.network_simplex import NetworkSimplexSolver
from gsc_hpc.flow.problem import FlowProblem
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.flow.selection import choose_view_solver
from gsc_hpc.kernels.assignment import Assignment, assign
from gsc_hpc.kernels.genetic import chromosome, decoding, generation
from gsc_hpc.kernels.genetic.sampler import ChoiceSampler
from gsc_hpc.kernels.lagrangian import flow_covers, relaxation, volume
from gsc_hpc.kernels.lagrangian.cuts import new_cut_pool, no_cuts
from gsc_hpc.kernels.lagrangian.facility_subproblem import MultiplierViews
from gsc_hpc.kernels.lagrangian.probing import probe_choices
from gsc_hpc.kernels.neighbourhood import moves
from gsc_hpc.kernels.neighbourhood.error_model import new_error_model
from gsc_hpc.kernels.set_cover import CoverSearch, SetCover, new_cover_state, search_covers
from gsc_hpc.kernels.simplex.primal import SolvedFlow
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Limit, Network
from gsc_hpc.model.optional import Sourcing, default_parts
from gsc_hpc.model.places_and_lanes import Customers, Energy, Lanes, Options, Sites, Suppliers
from gsc_hpc.search.blocks.local_search import TimedLocalSearch, new_timed_error_model

_DESIGN = np.array([1, 3], np.int32)  # of the toy network, with both DCs open


def toy_network() -> Network:
    """Two DCs, either of which can serve the one customer."""
    pair, charge, none = np.arange(2, dtype=np.int32), np.ones((2, 3)), np.zeros(0)
    zeros, names = np.zeros(2), ("a", "b")
    return Network(
        Suppliers((), (), none, none, none, np.zeros((0, 3))),
        Sites(names, names, zeros, zeros, 0, np.zeros(2, np.int8)),
        Customers(("c",), ("c",), zeros[:1], zeros[:1], np.ones(1)),
        Options(pair, names, np.ones(2), zeros > 0, charge, charge, 0 * charge, charge, zeros, zeros, zeros),
        Energy(pair[:0], (), none, np.zeros((0, 3))),
        Lanes(pair, np.full(2, 2, np.int32), 0 * pair, ("",), zeros, np.ones(2), charge),
        (Limit("total", "co2", 100.0),),
    )


def _single_sourced_network() -> Network:
    network = toy_network()
    optional = default_parts(network.customers.demand, 0, 2, 2, 0)
    customers = optional.customers._replace(sourcing=np.full(1, Sourcing.CUSTOMER, np.int8))
    return replace(network, optional=optional._replace(customers=customers))


def _toy_problem() -> FlowProblem:
    return FlowProblem(compile_problem(toy_network()))


def _over_two_periods(network: Network) -> BlockProblem:
    return BlockProblem(replace(network, blocks=Blocks(("1", "2"), ("",), np.ones(1), np.ones((2, 1, 1)))))


def _sampler() -> ChoiceSampler:
    return ChoiceSampler(np.ones(4), np.ones(4, bool), np.zeros(1, np.uint64))


def _compile_for(kernel: Any, *arguments: Any) -> None:
    """In place of a call, where the arguments have the right types but make no sense."""
    kernel.compile(tuple(map(typeof, arguments)))


def call_simplex() -> None:
    problem = _toy_problem()
    work = work_counter()
    flows = NetworkSimplexSolver(problem, work)
    flows.set_limit_prices(np.ones(1))
    list(flows.screen(np.array([_DESIGN]), np.inf, np.ones(1), np.zeros(1, np.uint64)))
    solution = flows.solve(_DESIGN)
    flows.totals(solution.flow)
    move_list = moves.new_move_list(problem.graph, 1, new_error_model(problem.graph), work)
    moves.rank_moves(problem.graph, solution.flow, move_list, problem.allowed)
    moves.rerank(problem.graph, _DESIGN, move_list, np.zeros(0), 0, 0)
    flows.first_improvement(solution, move_list.moves[:0], np.zeros(0))


def call_block_simplex() -> None:
    problem = _over_two_periods(toy_network())
    flows = choose_view_solver(problem, problem.whole, work_counter())
    design = np.array([_DESIGN] * 2)
    flows.solve(design)
    search = TimedLocalSearch(problem, flows.simplex, new_timed_error_model(problem.periods[0].graph))
    search.descend(flows.simplex.solve(design), problem.allowed.reshape(2, -1))


def call_assignment() -> None:
    real = np.ones(1)
    whole = np.zeros(1, np.int64)
    assignment = Assignment(
        cost=real[None],
        candidates=whole[None],
        weight=real,
        least=real,
        most=real,
        penalty=real,
        site=whole,
        best=whole,
        load=real,
        size=whole,
        members=whole[None],
        position=whole,
    )
    _compile_for(assign, assignment, _sampler(), 0, 0.0, work_counter())


def call_set_cover() -> None:
    one = np.zeros(1, np.int32)
    ends = np.arange(2)
    cover = SetCover(np.ones(1), ends, one, ends, one, ends, one, np.ones(1))
    state = new_cover_state(cover, work_counter())
    search_covers(cover, state, np.zeros(1, bool), _sampler(), CoverSearch(0, 0.0, False))


def call_probing() -> None:
    graph = _toy_problem().graph
    knapsack = relaxation.new_relaxation(graph, work_counter()).knapsack
    _compile_for(probe_choices, graph, knapsack, 1.0, 1.0, _DESIGN, np.zeros(4))


def call_two_echelon_bound() -> None:
    problem = _toy_problem()
    priced = problem.repriceable_graph()
    relaxed = relaxation.new_relaxation(problem.graph, work_counter())
    views = MultiplierViews(
        np.zeros(3), np.zeros(1), np.zeros(0), np.zeros((0, 1)), np.zeros((0, 0)), np.zeros(0)
    )
    pool = new_cut_pool(problem.graph, no_cuts(), False)
    state = volume.new_volume_state(np.zeros(4), lambda row: views, 4)
    relaxation.evaluate(priced, problem.coefficients, relaxed, pool, state.trial, state.subgradient)
    volume.iterate(priced, problem.coefficients, relaxed, pool, state, volume.Round(0, 1.0, 1.0, 1.0, 1.0))


def call_path_bound() -> None:
    _call_bound(flow_problem(compile_problem(_single_sourced_network())))


def call_block_bound() -> None:
    _call_bound(_over_two_periods(toy_network()))


def call_block_path_bound() -> None:
    _call_bound(_over_two_periods(_single_sourced_network()))


def _call_bound(problem: DesignSpace) -> None:
    dual = LagrangianDual(problem, work_counter())
    dual.solve(problem.allowed, DualWarmStart(dual.function.initial_multipliers(), 0.1), 1e3, NODE_VOLUME)


def call_flow_covers() -> None:
    whole, real = np.zeros(0, np.int64), np.zeros(0)
    flow_covers.grow_flow_covers(
        flow_covers.Support(0, whole, whole, real, real, real, whole, real, real),
        flow_covers.CoverWorkspace(real > 0, real, whole, np.zeros((2, 0)), _sampler(), whole),
        flow_covers.FlowCovers(np.zeros((0, 0), np.int64), real, whole, real, real),
    )


def call_genetic() -> None:
    graph = _toy_problem().graph
    sampler = _sampler()
    arcs = np.zeros(1, np.int32)  # the lane from the first DC
    flow = SolvedFlow(_DESIGN, arcs, np.ones(1), np.zeros(graph.n_locations))
    parent, child = (chromosome.empty_chromosome(graph, len(flow.arcs)) for _ in "12")
    design, marks, loads = flow.design.copy(), np.zeros(1, np.bool_), np.zeros((2, 4))
    links = np.empty(graph.n_locations + len(flow.arcs), np.int32)
    chromosome.decompose_flow(graph, flow, parent, links, flow.quantity.copy())
    chromosome.region_distances(graph, parent, 1, np.zeros(1))
    chromosome.crossover(parent, parent, marks, child)
    chromosome.mutate(graph, child, 1.0, sampler)
    decoding.decode(graph, child, decoding.Parents(parent, flow.design, flow.design), sampler, loads, design)
    decoding.repair(graph, sampler, design, 1.0)
    decoding.check_viable(graph, design)
    population = generation.PopulationArrays(design[None], parent.start[None], parent.paths, parent.quantity)
    rates, workspace = (
        generation.OperatorRates(1.0, 1.0, 1.0),
        generation.OffspringWorkspace(child, marks, loads),
    )
    generation.make_offspring(graph, population, rates, sampler, workspace, np.zeros((0, 2), np.int32))
