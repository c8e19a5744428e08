import hashlib
from dataclasses import replace

import numpy as np
import pytest

from gsc_hpc.compile.builder import compile_problem
from gsc_hpc.errors import InputError
from gsc_hpc.mip.flow_lp import best_flow
from gsc_hpc.mip.milp import solve_milp
from gsc_hpc.model.audit import audit
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.network import Limit
from gsc_hpc.solver.paper_preset import features_beyond_paper
from gsc_hpc.tables.reading import read
from gsc_hpc.tables.write.generator import generate, generated_network, write_generated
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from tests.block_oracle import BlockOracle, read_tables
from tests.circular_oracle import CircularOracle

SIZE = (4, 5, 6, 20)
EVERYTHING = GeneratorOptions(3, True, True, True, True, 0.9, True, True)


def test_the_seed_decides_the_network():
    first, again, other = (generated_network(SIZE, seed).digest for seed in (1, 1, 2))
    assert first == again != other


def test_the_files_hold_the_same_network(tmp_path, caplog):
    write_generated(tmp_path, SIZE, 3)
    assert read(tmp_path).digest == generated_network(SIZE, 3).digest
    assert not caplog.records and not (tmp_path / "lanes.csv").exists()


@pytest.mark.parametrize(
    "size",
    [(1, 1, 1, 1), (0, 2, 3, 9), (2, 0, 3, 9), (2, 3, 0, 9), (3, 0, 0, 9), (0, 0, 1, 50), (40, 40, 40, 1)],
)
def test_any_size_is_feasible(size):
    for seed in range(3):
        network = generated_network(size, seed)
        assert network.size == size
        standard_everywhere = np.arange(len(network.sites), dtype=np.int32) * 3
        assert best_flow(compile_problem(network), standard_everywhere) is not None


def test_sites_modes_and_energies_trade_off():
    network = generated_network(SIZE, 1)
    free, dear = (
        solve_milp(replace(network, co2_price=price), seconds=None).plan.plans[0][0] for price in (0.0, 2.0)
    )
    for plan in (free, dear):
        assert (plan.design < 0).any()
    assert free.design.tolist() != dear.design.tolist()
    assert set(network.lanes.mode[np.concatenate([free.lanes, dear.lanes])]) == {0, 1, 2}
    energies = np.array(network.energy.names)
    assert set(energies[free.production > 1e-6]) == {"coal"}
    assert set(energies[dear.production > 1e-6]) == {"gas", "solar"}


def test_a_co2_limit_is_written(tmp_path):
    write_generated(tmp_path, SIZE, 1, co2_limit=123456.5)
    assert read(tmp_path).limits == (Limit("total", "co2", 123456.5),)


def test_existing_tables_are_kept(tmp_path):
    (tmp_path / "lanes.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds lanes\.csv"):
        write_generated(tmp_path, SIZE, 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("size", "seed"), [((0, 0, 0, 5), 1), ((1, 1, 1, 0), 1), ((-1, 1, 1, 1), 1), (SIZE, -1)]
)
def test_bad_arguments(size, seed):
    with pytest.raises(InputError):
        generate(size, seed)


@pytest.mark.parametrize("name", ["net.xlsx", "net.ODS"])
def test_no_folder_is_named_like_a_workbook(tmp_path, name):
    with pytest.raises(InputError, match="writes a folder of CSV tables"):
        write_generated(tmp_path / name, SIZE, 1)
    assert not list(tmp_path.iterdir())


def test_without_options_the_files_are_those_of_the_release(tmp_path):
    write_generated(tmp_path, SIZE, 1, co2_limit=5e6)
    content = b"".join(path.read_bytes() for path in sorted(tmp_path.iterdir()))
    assert hashlib.sha256(content).hexdigest().startswith("ced33c5257a07401")


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ({"products": 3}, ["products", "site_products"]),
        ({"bom": True}, ["products", "(bom)", "site_products", "any lanes", "origin_type"]),
        ({"any_lanes": True}, ["any lanes", "origin_type"]),
        ({"min_throughput": True}, ["min_throughput"]),
        ({"single_source": True}, ["single_source"]),
        ({"service_level": 0.8}, ["service level"]),
        ({"unserved": True}, ["unserved_cost"]),
        ({"trucks": True}, ["trips"]),
    ],
)
def test_each_option_adds_only_its_own_part(given, names):
    network = generated_network(SIZE, 1, GeneratorOptions(**given))
    used = features_beyond_paper(network)
    assert len(used) == len(names) and all(map(str.__contains__, used, names)), used
    assert not network.warnings


def test_all_options_and_a_co2_limit_reach_the_files(tmp_path, caplog):
    write_generated(tmp_path / "a", SIZE, 1, options=EVERYTHING)
    assert read(tmp_path / "a").digest == generated_network(SIZE, 1, EVERYTHING).digest
    assert read(tmp_path / "a").digest != generated_network(SIZE, 2, EVERYTHING).digest
    write_generated(tmp_path / "b", SIZE, 1, 1e9, EVERYTHING)
    assert [limit.metric for limit in read(tmp_path / "b").limits] == ["co2", "service"]
    assert not caplog.records


@pytest.mark.parametrize(
    "size", [(1, 1, 1, 1), (0, 2, 3, 5), (2, 0, 3, 5), (2, 3, 0, 5), (3, 0, 0, 5), (0, 3, 0, 2), (3, 3, 8, 2)]
)
def test_the_strictest_options_are_feasible_together(size):
    options = EVERYTHING._replace(
        bom=size[1] > 0, any_lanes=False, unserved=False, trucks=False, service_level=1
    )
    network = generated_network(size, 0, options)
    plan = solve_milp(network, seconds=None).plan
    assert plan is not None and not audit(network, plan).violations


@pytest.mark.parametrize(
    ("given", "phrase"),
    [
        ({"products": -1}, "number of products"),
        ({"bom": True}, "needs a plant"),
        ({"any_lanes": True}, "two of the tiers"),
        ({"service_level": 80}, "at most 1"),
        ({"service_level": 0.0}, "above 0"),
        ({"outages": 0.1}, "needs scenarios"),
        ({"periods": 200, "scenarios": 101}, "limit of 20,000"),
    ],
)
def test_bad_options(given, phrase):
    with pytest.raises(InputError, match=phrase):
        generate((0, 0, 3, 5), 1, GeneratorOptions(**given))


def test_periods_and_scenarios_leave_the_places_as_they_were():
    options = GeneratorOptions(periods=3, scenarios=4, outages=0.3, co2_budget=1e9, risk_weight=0.5)
    network, plain = generated_network(SIZE, 1, options), generated_network(SIZE, 1)
    assert network.blocks.shape == (3, 4) and network.blocks.risk_weight == 0.5
    assert (network.limits[0].period, network.limits[0].scenario) == (POOLED, POOLED)
    assert {change.figure for change in network.blocks.changes} == {
        "co2_price",
        "energy.capacity",
        "options.capacity",
    }
    assert all(network.digests[part] == plain.digests[part] for part in ("site options", "lanes"))


@pytest.mark.parametrize(
    "given", [{}, {"min_throughput": True, "single_source": True, "service_level": 1, "outages": 0.9}]
)
def test_every_block_can_be_served_however_far_demand_strays(tmp_path, given):
    options = GeneratorOptions(periods=2, scenarios=3, demand_spread=0.99, **given)
    write_generated(tmp_path, (1, 0, 2, 2), 4, options=options)
    assert BlockOracle(read_tables(tmp_path)).optimum() is not None


@pytest.mark.parametrize(
    ("given", "tables"),
    [
        ({"returns": True, "products": 3}, {"returns", "recipes", "site_recipes", "limits"}),
        ({"recipes": True, "products": 3}, {"recipes", "site_recipes", "machines", "machine_hours"}),
        ({"seasons": 4, "periods": 2}, {"stock", "periods"}),
        ({"tariffs": True}, {"tariffs"}),
        ({"prices": True, "trading": True}, {"limits"}),
    ],
)
def test_circular_options_add_their_tables_and_read_without_a_warning(given, tables):
    options = GeneratorOptions(**given)
    assert tables <= generate(SIZE, 1, options).keys()
    network = generated_network(SIZE, 1, options)
    assert not network.warnings
    assert (network.price is not None) == options.prices


def test_the_seasons_of_a_year_are_one_stage():
    blocks = generated_network(SIZE, 1, GeneratorOptions(seasons=2, periods=2)).blocks
    assert blocks.stage.tolist() == [0, 0, 1, 1]
    assert blocks.discount == pytest.approx([1, 1.08**-0.5, 1.08**-1, 1.08**-1.5])


@pytest.mark.parametrize(
    ("size", "given"),
    [
        ((1, 1, 1, 3), {"products": 2, "single_source": True, "min_throughput": True, "service_level": 1}),
        ((1, 1, 0, 2), {"seasons": 3, "scenarios": 2, "demand_spread": 0.99, "single_source": True}),
        ((1, 1, 1, 2), {"scenarios": 2, "outages": 0.9, "tariffs": True, "prices": True, "trading": True}),
    ],
)
def test_returns_and_machines_leave_a_feasible_plan(tmp_path, size, given):
    write_generated(tmp_path, size, 2, options=GeneratorOptions(returns=True, recipes=True, **given))
    assert CircularOracle(read_tables(tmp_path)).optimum() is not None
