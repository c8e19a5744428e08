import numpy as np

from gsc_hpc.bench.job.shapes import SHAPES
from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.flow.product_problem import flow_problem
from gsc_hpc.kernels.set_cover import CoverSearch
from gsc_hpc.kernels.work import work_counter
from gsc_hpc.search.covering import covering_of
from gsc_hpc.tables.write.generator import generated_network
from tests.networks import build


def planted(rng, dear):
    """Sites 0 to 5 share the 60 customers out. Each of 50 others reaches 12, which draws a greedy search."""
    reach = [*np.arange(60).reshape(6, 10), *(rng.choice(60, 12, replace=False) for _ in range(50))]
    lanes = [
        f"D{site},C{k},{1 if k in own else dear}"
        for site, own in enumerate(reach)
        for k in range(60)
        if dear or k in own
    ]
    return build(
        dcs="\n".join(["id,fixed_cost", *(f"D{site},100" for site in range(len(reach)))]),
        customers="\n".join(["id,demand", *(f"C{k},1" for k in range(60))]),
        lanes="\n".join(["origin,destination,unit_cost", *lanes]),
    )


def test_row_weighting_finds_a_planted_cover_that_greed_misses():
    for dear in (0, 5000):  # no lane, or one too dear to use
        problem = flow_problem(compile_problem(planted(rng := np.random.default_rng(1), dear)))
        covering, closed = covering_of(problem), problem.graph.choice_start[:-1]
        greedy, searched = (covering.improved(closed, True, rng, work_counter(), work) for work in (0, 10**7))
        assert np.count_nonzero(greedy != closed) > 6
        assert np.flatnonzero(searched != closed).tolist() == list(range(6))
        assert covering.binds(searched) and not covering.binds(closed + 1)


def test_there_is_no_cover_to_search_where_all_sites_can_serve_all():
    assert covering_of(flow_problem(compile_problem(generated_network((3, 3, 8, 20), 1)))) is None


def test_swaps_find_smaller_covers_of_a_crowded_map_with_the_same_work():
    tables = SHAPES["covering"]((0, 0, 800, 2400), 5)
    problem = flow_problem(
        compile_problem(build(**{name: rows.write_csv() for name, rows in tables.items()}))
    )
    covering, start = covering_of(problem), np.zeros(800, bool)

    def sites(values_swaps):
        search = CoverSearch(10**8, 0.0, values_swaps)
        rngs = map(np.random.default_rng, range(3))
        return [covering._search(start, rng, work_counter(), search).sum() for rng in rngs]

    assert np.mean(sites(values_swaps=True)) < np.mean(sites(values_swaps=False)) - 1
