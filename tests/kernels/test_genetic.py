from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from gsc_hpc import solve
from gsc_hpc.config.settings import Settings
from gsc_hpc.kernels.genetic.chromosome import crossover, empty_chromosome, mutate
from gsc_hpc.kernels.genetic.decoding import check_viable
from gsc_hpc.kernels.genetic.generation import OperatorRates
from gsc_hpc.kernels.genetic.sampler import ChoiceSampler
from gsc_hpc.kernels.neighbourhood.error_model import new_error_model
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.model.network import Limit
from gsc_hpc.search.evaluator import Evaluator
from gsc_hpc.search.operators import Operators, chromosome_of
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.population import Individual
from gsc_hpc.search.sampling_bias import choice_preference, sampling_bias
from gsc_hpc.tables.write.generator import generated_network
from tests.designs import random_design, simplex_for
from tests.networks import random_network

SIZES = [(4, 5, 8, 25), (0, 6, 0, 20), (3, 0, 7, 15), (0, 4, 5, 12), (3, 4, 0, 12)]


def problems_with_parents():
    """Problems, each with two feasible parents."""
    for seed in range(40):
        simplex, rng = simplex_for(random_network(seed, size=SIZES[seed % 5])), np.random.default_rng(seed)
        solutions = [simplex.solve(random_design(simplex.problem, rng)) for _ in range(6)]
        parents = [
            Individual(solution.value, solution.design, chromosome_of(simplex.graph, solution.flow))
            for solution in solutions
            if solution.make_plan
        ]
        if len(parents) > 1:
            yield simplex.problem, parents[0], parents[1], rng


def tree(chromosome, customer):
    rows = slice(*chromosome.start[customer : customer + 2])
    return chromosome.paths[rows].tolist(), chromosome.quantity[rows].tolist()


def assert_valid(problem, chromosome):
    """Every demand is met in full by paths that follow lanes from a source."""
    network = problem.data.network
    lanes = set(zip(network.lanes.origin.tolist(), network.lanes.destination.tolist(), strict=True))
    for customer, demand in enumerate(network.customers.demand):
        paths, quantities = tree(chromosome, customer)
        assert sum(quantities) == pytest.approx(demand)
        for dc, plant, supplier in paths:
            choices = [choice for choice in (plant, dc) if choice >= 0]
            assert problem.allowed[choices].all() and (problem.data.decisions.option[choices] >= 0).all()
            sites = (network.first_site + problem.graph.choice_site[choices]).tolist()
            path = [supplier] * (supplier >= 0) + sites + [network.first_customer + customer]
            assert path[0] < network.n_sources
            assert set(pairwise(path)) <= lanes


def test_crossover_takes_whole_trees_and_mutation_keeps_them_valid():
    changed = 0
    for problem, parent1, parent2, rng in problems_with_parents():
        assert_valid(problem, parent1.chromosome)
        from_second = rng.random(len(problem.data.network.customers)) < 0.3
        child = empty_chromosome(
            problem.graph, len(parent1.chromosome.quantity) + len(parent2.chromosome.quantity)
        )
        crossover(parent1.chromosome, parent2.chromosome, from_second, child)
        for customer, donor in enumerate(np.where(from_second, 1, 0)):
            assert tree(child, customer) == tree((parent1, parent2)[donor].chromosome, customer)
        sampler = ChoiceSampler(choice_preference(problem.data), problem.allowed, np.array([7], np.uint64))
        for strength in (0.05, 0.2, 1.0):
            before = child.paths.copy()
            mutate(problem.graph, child, strength, sampler)
            assert_valid(problem, child)
            changed += not np.array_equal(before, child.paths)
    assert changed > 60


def test_initial_designs_and_offspring_are_viable():
    novel = 0
    for problem, parent1, parent2, rng in problems_with_parents():
        graph = problem.graph
        operators = Operators(graph, sampling_bias(problem, choice_preference(problem.data), None, None), rng)
        for design in (
            operators.initial(),
            operators.child(parent1, parent2, 0.2, 0),
            operators.child(parent1, None, 0, 0.2),
        ):
            assert graph.choice_site[design].tolist() == list(range(len(design)))
            assert problem.allowed[design].all() and check_viable(graph, design)
        novel += not np.array_equal(design, parent1.design)
    assert novel > 15


def test_a_generation_holds_new_viable_designs_and_none_without_operators():
    n_offspring = 0
    for problem, parent1, parent2, rng in problems_with_parents():
        graph = problem.graph
        operators = Operators(graph, sampling_bias(problem, choice_preference(problem.data), None, None), rng)
        assert len(operators.generation([parent1, parent2], OperatorRates(0.0, 0.0, 0.2), 30)) == 0
        for design in operators.generation([parent1, parent2], OperatorRates(0.6, 0.3, 0.2), 30):
            assert graph.choice_site[design].tolist() == list(range(len(design)))
            assert problem.allowed[design].all() and check_viable(graph, design)
            assert design.tolist() not in (parent1.design.tolist(), parent2.design.tolist())
            n_offspring += 1
    assert n_offspring > 100


@pytest.mark.slow
def test_screening_drops_only_designs_that_would_not_survive():
    dropped = kept = 0
    for seed in range(20):  # these have no ties, so a design's idle sites do not depend on the basis
        network, rng = generated_network(SIZES[seed % 5], seed), np.random.default_rng(seed)
        if seed % 2:
            network = replace(network, limits=(Limit("total", "co2", 0.9 * solve(network, gap=0.5).co2),))
        simplex = simplex_for(network)
        problem, params = simplex.problem, SearchParams.of(Settings(preset="paper"))
        bias = sampling_bias(problem, choice_preference(problem.data), None, None)
        operators = Operators(problem.graph, bias, rng)
        designs = np.unique([random_design(problem, rng) for _ in range(20)], axis=0)
        designs = designs[[simplex.solve(design).lower_bound < np.inf for design in designs]]
        values = {}
        for design in designs:
            evaluator = Evaluator(
                problem, params, bias, operators, new_error_model(problem.graph), work_counter()
            )
            values |= {design.tobytes(): child.value for child in evaluator.evaluate(design, [], 0.0)}
        if values:
            cutoff = np.median(list(values.values()))
            arguments = designs, cutoff, bias.limit_prices, np.zeros(2**16, np.uint64)
            passed = {design.tobytes() for design in simplex.screen(*arguments)}
            assert list(simplex.screen(*arguments)) == []  # each is met once
            assert {key for key, value in values.items() if value < cutoff * (1 - 1e-9)} <= passed
            dropped, kept = dropped + len(values.keys() - passed), kept + len(passed)
    assert min(dropped, kept) > 50
