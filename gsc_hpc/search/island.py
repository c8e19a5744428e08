"""An island, and the step that evolves it."""

import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gsc_hpc.bound.incumbent_audit import audit_incumbent
from gsc_hpc.config.constants import (
    CALL_WORK,
    CROSSOVER_SCALE,
    N_ELITE,
    OVERRUN_FACTOR,
    SEEN_PER_INDIVIDUAL,
)
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.flow.solver import Incumbent, to_beat
from gsc_hpc.kernels.genetic.generation import OperatorRates
from gsc_hpc.kernels.neighbourhood.error_model import ErrorModel
from gsc_hpc.kernels.work import BUDGET, EVALUATIONS, SPENT
from gsc_hpc.parallel.context import WorkLimit
from gsc_hpc.search.neighbourhood import DesignEvaluator, Neighbourhood, Tools, Variation
from gsc_hpc.search.operator_pool import CROSSOVER, MUTATION, draw_operator, new_credit, reward
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.population import Individual, select_survivors
from gsc_hpc.search.sampling_bias import SamplingBias
from gsc_hpc.util.arrays import Floats, Hashes, Ints, Longs


@dataclass
class Mail:
    """What comes to an island from outside."""

    migrants: list[Individual] = field(default_factory=list)
    from_tree: list[Ints] = field(default_factory=list)  # they replace any designs that still wait
    designs: list[Ints] = field(default_factory=list)


class IslandOrder(NamedTuple):
    mail: Mail
    bias: SamplingBias | None  # if it has changed
    audits_each_plan: bool = False  # see `bound.incumbent_audit`


class IslandReport(NamedTuple):
    generation: int
    stagnation: int
    flow_solves: int
    n_individuals: int
    is_finished: bool
    elite: list[tuple[float, Ints]]  # values and designs, best first
    emigrants: list[Individual] | None = None  # its best, if that has changed and has somewhere to go
    incumbent: Incumbent | None = None  # if the step found a new one


@dataclass
class Island:
    """Everything that a step depends on, so that any worker gives the same result."""

    rng: np.random.Generator
    error_model: ErrorModel
    population: list[Individual] = field(default_factory=list)  # best first
    offspring: list[Individual] = field(default_factory=list)  # of the generation under way
    immigrants: list[Ints] = field(default_factory=list)  # designs from outside, not yet evaluated
    n_initial: int = 0  # drawn since the start or the last restart
    n_offspring: int = 0  # made in the generation under way, the rejected ones included
    generation: int = 0
    stagnation: int = 0  # generations since the best improved
    flow_solves: int = 0
    # Hashes of screened offspring. The paper preset's worst survivor only improves, so once is enough.
    seen: Hashes = field(default_factory=lambda: np.zeros(0, np.uint64))
    credit: Floats = field(default_factory=new_credit)  # of the fast preset's operators
    bias: SamplingBias | None = None  # the last that it was sent

    @property
    def nbytes(self) -> int:
        trees = (each.chromosome or () for each in self.population + self.offspring)
        return sum(array.nbytes for arrays in (*trees, self.error_model, [self.seen]) for array in arrays)

    def report(self, params: SearchParams) -> IslandReport:
        return IslandReport(
            self.generation,
            self.stagnation,
            self.flow_solves,
            self.n_individuals(params),
            self.is_finished(params),
            [(each.value, each.design) for each in self.population[: params.n_reported]],
        )

    def n_individuals(self, params: SearchParams) -> int:
        """How many it has evaluated, counting copies and those whose fitness was cached."""
        return self.n_initial + self.generation * params.n_offspring + self.n_offspring

    def is_finished(self, params: SearchParams) -> bool:
        is_initialised = self.n_initial >= params.n_initial
        return is_initialised and params.generations is not None and self.generation >= params.generations


def evolve(
    context: WorkerContext,
    neighbourhood: Neighbourhood,
    island: Island,
    order: IslandOrder,
    params: SearchParams,
    limit: WorkLimit,
) -> tuple[Island, IslandReport]:
    """The island given is left as it was, so a lost step can be run again."""
    best_before = island.population[0] if island.population else None
    mail = order.mail
    island = replace(
        island,
        rng=copy.deepcopy(island.rng),
        error_model=copy.deepcopy(island.error_model),
        population=[*island.population],
        offspring=[*island.offspring],
        immigrants=(mail.from_tree or island.immigrants) + mail.designs,
        seen=island.seen.copy(),
        credit=island.credit.copy(),
        bias=order.bias or island.bias,
    )
    if params.admits_migrants(island.stagnation):
        _admit(island, params, mail.migrants)
    incumbent = None
    if not context.is_over(limit):
        incumbent = _search(context, neighbourhood, island, params, order.audits_each_plan, limit)
    report = island.report(params)._replace(incumbent=incumbent)
    best = island.population[0] if island.population else None
    if best is not best_before and params.islands > 1:
        report = report._replace(emigrants=island.population[:1])
    return island, report


def _search(
    context: WorkerContext,
    neighbourhood: Neighbourhood,
    island: Island,
    params: SearchParams,
    audits_each_plan: bool,
    limit: WorkLimit,
) -> Incumbent | None:
    bias = island.bias
    assert bias
    with context.counting_work(limit, OVERRUN_FACTOR) as work:
        tools = neighbourhood.equip(context, params, bias, island.rng, island.error_model, work)
        evaluator = tools.evaluator
        if tools.construct:
            island.immigrants += tools.construct(island.population[:N_ELITE], limit.work)
        if audits_each_plan:
            evaluator.passes = lambda found: not audit_incumbent(context.network, found.as_incumbent()).fault
        for individual in island.population:
            evaluator.seen.add(individual.design)
        last = island.generation + params.epoch_generations
        while work[SPENT] < min(limit.work, work[BUDGET]) and island.generation < last:
            # Until the root relaxation can guide it, only a first plan is wanted.
            if island.is_finished(params) or (bias.awaits_root and evaluator.best):
                break
            _step(island, params, tools, work)
            work[SPENT] += CALL_WORK
    island.flow_solves += int(work[EVALUATIONS])
    return evaluator.best.as_incumbent() if evaluator.best else None


def _step(island: Island, params: SearchParams, tools: Tools, work: Longs) -> None:
    """Evaluate one individual or, in the paper preset, a generation."""
    # In the fast preset, a design that no operator made gets the widest neighbourhood.
    strength = params.strengths[-1 if params.fast else params.operator(island.stagnation)]
    population = island.population
    operators = tools.operators
    evaluator = tools.evaluator
    if island.immigrants:
        _admit(island, params, evaluator.evaluate(island.immigrants.pop(), population, strength))
    elif island.n_initial < params.n_initial:
        island.n_initial += 1
        _admit(island, params, evaluator.evaluate(operators.initial(), population, strength))
    elif population and tools.whole_generation:
        if not len(island.seen):
            island.seen = np.zeros(SEEN_PER_INDIVIDUAL * params.population, np.uint64)
        rates = OperatorRates(params.crossover_rate, params.mutation_rate, strength)
        count = params.n_offspring - island.n_offspring
        island.offspring += tools.whole_generation(population, rates, count, island.seen)
        _end_generation(island, params)
    else:
        if population:
            island.offspring += _make_offspring(island, params, operators, evaluator, work)
        else:
            island.offspring += evaluator.evaluate(operators.initial(), population, strength)
        island.n_offspring += 1
        if island.n_offspring == params.n_offspring:
            _end_generation(island, params)


def _make_offspring(
    island: Island, params: SearchParams, operators: Variation, evaluator: DesignEvaluator, work: Longs
) -> list[Individual]:
    """Parents by binary tournament. Success is the share of the elite that a new child beats."""
    population, spent = island.population, int(work[SPENT])
    draws, size = island.rng.random(4).tolist(), len(population)
    first, second = int(min(draws[:2]) * size), int(min(draws[2:]) * (size - 1))
    operator = draw_operator(island.credit, params, island.stagnation, island.rng)
    crosses, strength = operator.kind != MUTATION and size > 1, params.strengths[operator.pair]
    parent2 = population[second + (second >= first)] if crosses else None
    mutated = params.mutation_shares[operator.pair] * (operator.kind != CROSSOVER or not crosses)
    design = operators.child(population[first], parent2, strength * CROSSOVER_SCALE, mutated)
    parents = [population[first], parent2 or population[first]]
    children = evaluator.evaluate_child(design, population, operator, parents)
    beaten = sum(child.value < to_beat(elite.value) for child in children for elite in population[:N_ELITE])
    reward(island.credit, operator, beaten / N_ELITE, int(work[SPENT]) - spent + CALL_WORK)
    return children


def _admit(island: Island, params: SearchParams, candidates: list[Individual]) -> bool:
    """Returns whether the island's best improved."""
    if not candidates:
        return False
    best = island.population[0].value if island.population else np.inf
    island.population = select_survivors(island.population + candidates, params.population, params.fast)
    return any(candidate.value < to_beat(best) for candidate in candidates)


def _end_generation(island: Island, params: SearchParams) -> None:
    island.stagnation = 0 if _admit(island, params, island.offspring) else island.stagnation + 1
    island.offspring, island.n_offspring, island.generation = [], 0, island.generation + 1
    if island.stagnation >= params.thresholds[-1]:  # every operator pair has had its turn
        island.stagnation = 0
        if params.fast:  # restart
            island.population, island.n_initial = [], 0
