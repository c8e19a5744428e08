import numpy as np
import pytest

from gsc_hpc.config.settings import Settings
from gsc_hpc.flow.context import WorkerContext
from gsc_hpc.kernels.neighbourhood.error_model import new_error_model
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.search.evaluator import Evaluator
from gsc_hpc.search.operator_pool import CROSSOVER, Operator, chances
from gsc_hpc.search.operators import Operators
from gsc_hpc.search.params import SearchParams
from gsc_hpc.search.sampling_bias import choice_preference, sampling_bias
from gsc_hpc.tables.write.generator import generated_network


@pytest.mark.parametrize("is_confined", [True, False])
def test_a_confined_child_improves_by_its_parents_choices_alone(is_confined):
    problem = WorkerContext(generated_network((10, 20, 40, 60), 1)).problem
    bias = sampling_bias(problem, choice_preference(problem.data), None, None)
    operators = Operators(problem.graph, bias, np.random.default_rng(0))

    def evaluator(*without):
        params, errors = SearchParams.of(Settings(without=without)), new_error_model(problem.graph)
        return Evaluator(problem, params, bias, operators, errors, work_counter(10**12))

    parents = [evaluator("local-search").evaluate(operators.initial(), [], 0.1)[0] for _ in range(2)]
    (child,) = evaluator().evaluate_child(parents[0].design, [], Operator(CROSSOVER, 0, is_confined), parents)
    assert child.value < parents[0].value
    assert np.isin(child.design, [parent.design for parent in parents]).all() == is_confined


def test_successes_that_have_all_but_decayed_leave_the_prior():
    credit = np.array([[1e-170, 0.0], [1e6, 1e6]])
    assert chances(credit, np.array([1.0, 3.0])).tolist() == [0.25, 0.75]
