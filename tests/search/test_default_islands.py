"""The default search spends most cores on the tree, and a plan for given generations ignores the cores."""

import pytest

from gsc_hpc.config.settings import Settings
from gsc_hpc.search.params import SearchParams


@pytest.fixture(autouse=True)
def any_number_of_cores(monkeypatch):
    monkeypatch.setattr("gsc_hpc.config.settings.within_allocation", lambda workers: workers)


@pytest.mark.parametrize(("cores", "islands"), [(1, 1), (2, 1), (4, 2), (8, 4), (64, 4), (256, 16)])
def test_islands_follow_the_cores(cores, islands):
    assert Settings(workers=cores).island_count == islands
    assert Settings(workers=cores, islands=3).island_count == 3


@pytest.mark.parametrize("fixed", [{"generations": 10}, {"preset": "paper"}])
def test_a_repeatable_run_is_the_same_on_any_cores(fixed):
    few, many = (SearchParams.of(Settings(workers=cores, **fixed)) for cores in (1, 256))
    assert few == many and few.islands == 4
