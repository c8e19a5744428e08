from pathlib import Path

import numpy as np
import pytest

from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.studies.sampling.folder import find_source
from gsc_hpc.studies.sampling.futures import Sampler
from gsc_hpc.studies.sampling.uncertainty import OutageRisk, Uncertainty
from gsc_hpc.tables.reading import read
from tests.networks import write_tables
from tests.two_futures import CERTAIN, TABLES, gsc

INSTANCES = Path(__file__).parents[2] / "instances"
GROUPED = {
    "dcs": "id,capacity,group\n=A,,north\nB,80,north\nD,60,",
    "customers": "id,demand\nC,10\nE,20\nidle,0",
    "lanes": "origin,destination,unit_cost\n=A,C,1\nB,E,1\nD,C,2\nD,E,2\nD,idle,1",
    "periods": "id,demand_factor\n2030,1\n2031,2",
}


def blocks_as_figures(network):
    networks, figures = BlockNetworks(network), []
    for at in np.ndindex(network.blocks.shape):
        block = networks.block(*at)
        figures += [block.customers.demand, block.options.capacity, block.suppliers.capacity]
        figures += [block.energy.unit.ravel(), [block.co2_price], [x.max for x in block.limits]]
        figures += (
            [block.optional.orders.quantity, block.optional.site_products.capacity] if block.optional else []
        )
    return np.concatenate(figures)


def test_demand_has_the_mean_spread_and_correlation_asked_for(tmp_path):
    network = read(write_tables(tmp_path, **GROUPED))
    sampler = Sampler(network, Uncertainty(spread=0.8, correlation=0.4, persistence=0.5), seed=3)
    factors = np.array([sampler.draw(number).factors for number in range(2500)])
    assert factors.mean(axis=0) == pytest.approx(1, abs=0.06)
    assert factors.std(axis=0) == pytest.approx(0.8, abs=0.09)
    assert np.corrcoef(factors[:, 0, 0], factors[:, 0, 1])[0, 1] == pytest.approx(0.4, abs=0.06)
    assert np.corrcoef(np.log(factors[:, :, 0]).T)[0, 1] == pytest.approx(0.5, abs=0.06)


def test_a_group_fails_together_and_a_blank_capacity_is_really_out(tmp_path, caplog):
    source, out = write_tables(tmp_path / "net", **GROUPED), tmp_path / "out"
    gsc("sample", source, out, "--scenarios=300", "--outage=north=0.2", "--outage=dc:D=0.5:0.25")
    network = read(out)
    assert not caplog.records and network.sites.ids == ("=A", "B", "D")
    assert not any(
        cell.startswith("=")
        for file in out.glob("*.csv")
        for cell in file.read_text().replace("\n", ",").split(",")
    )
    networks = BlockNetworks(network)
    capacity = np.array([networks.block(*at).options.capacity for at in np.ndindex(2, 300)])
    assert {tuple(row) for row in capacity} == {
        (a, b, d) for a, b in ((np.inf, 80), (0, 0)) for d in (60, 45)
    }
    assert (capacity[:, 0] == 0).mean() == pytest.approx(0.2, abs=0.05)
    assert (capacity[:, 2] == 45).mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("name", "outage", "persistence"), [("bicycles", "plants=0.3:0.5", 1), ("heat-pumps", "dcs=0.3", 0.5)]
)
def test_the_tables_hold_what_evaluate_would_draw_from_that_seed(name, outage, persistence, tmp_path, caplog):
    flags = "--spread=0.3", "--correlation=0.2", f"--persistence={persistence}", f"--outage={outage}"
    gsc("sample", INSTANCES / name, tmp_path, "--scenarios=6", "--seed=4", *flags)
    written = read(tmp_path)
    network, uncertainty, drawn = find_source(tmp_path, written)
    assert not caplog.records and drawn[:2] == (6, 4)
    for base in (network, read(INSTANCES / name)):
        sampler = Sampler(base, uncertainty, drawn.seed)
        again = sampler.network_of([sampler.draw(n) for n in range(6)], written.blocks.scenarios)
        assert blocks_as_figures(written) == pytest.approx(blocks_as_figures(again), rel=1e-12)


def test_own_scenarios_are_drawn_by_probability_with_their_rows_and_stress_tests_stay(tmp_path):
    tables = TABLES | {
        "scenarios": "id,probability,demand_factor\nlow,0.75,0.5\nhigh,0.25,2\nstorm,0,1",
        "changes": "scenario,table,column,id,value\nhigh,dcs,capacity,A,40\nstorm,dcs,capacity,B,5",
        "limits": "scope,metric,max,scenario\ntotal,co2,900,high",
    }
    gsc(
        "sample",
        write_tables(tmp_path / "net", **tables),
        tmp_path / "out",
        "--scenarios=200",
        "--outage=A=1:0.5",
    )
    network = read(tmp_path / "out")
    networks = BlockNetworks(network)
    seen = [
        (block.customers.demand[0], *block.options.capacity, len(block.limits))
        for block in (networks.block(0, scenario) for scenario in range(201))
    ]
    assert set(seen[:-1]) == {(50, 50, 100, 0), (200, 20, 100, 1)}
    assert seen.count((200, 20, 100, 1)) == pytest.approx(50, abs=15)
    assert seen[-1] == (100, 100, 5, 0) and network.blocks.probability[-1] == 0


def test_a_sampled_folder_is_sampled_afresh_unless_its_scenarios_were_edited(tmp_path):
    source, first = write_tables(tmp_path / "net", **CERTAIN), tmp_path / "first"
    gsc("sample", source, first, "--spread=0.2", "--scenarios=3")
    gsc("sample", source, tmp_path / "direct", "--spread=0.2", "--seed=1")
    (first / "limits.csv").write_text("scope,metric,max,scenario\ntotal,co2,500,expected\n")
    gsc("sample", first, tmp_path / "second", "--seed=1")
    second = read(tmp_path / "second")
    assert second.blocks.digest() == read(tmp_path / "direct").blocks.digest() and len(second.limits) == 1
    with (first / "changes.csv").open("a") as file:
        file.write("s2,customers,demand,C,2\n")
    assert "no longer those that gsc sample drew" in gsc("sample", first, tmp_path / "third", status=2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Say what is uncertain"),
        (["--spread=20"], "spread must be a number from 0 to 3"),
        (["--spread=nan"], "spread must be"),
        (["--outage=nort=0.1"], "Did you mean north?"),
        (["--outage=B=0,1"], "write PLACE=CHANCE"),
        (["--outage=B=0.1:0.2:0.3"], "write PLACE=CHANCE"),
        (["--outage=B=10"], "chance must be a number from 0 to 1"),
        (["--outage=north=0.1:0.5"], "that is blank for dc =A"),
        (["--spread=0.1", "--scenarios=0"], "scenarios must be"),
        (["--spread=0.1", "--scenarios=1000000000"], "pass the limit"),
    ],
)
def test_bad_requests_write_nothing(flags, message, tmp_path):
    assert message in gsc(
        "sample", write_tables(tmp_path / "net", **GROUPED), tmp_path / "out", *flags, status=2
    )
    assert not (tmp_path / "out").exists()


def test_a_file_describes_the_uncertainty_and_no_network_is_overwritten(tmp_path):
    source, file = write_tables(tmp_path / "net", **GROUPED), tmp_path / "risks.toml"
    file.write_text('[demand]\nspread = 0.3\n[[outages]]\nat = "=A"\nchance = 0.1\n')
    gsc("sample", source, tmp_path / "out", "--uncertainty", file, "--spread=0.1")
    found = find_source(tmp_path / "out", read(tmp_path / "out")).uncertainty
    assert found == Uncertainty(0.1, outages=(OutageRisk("=A", 0.1),))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.csv")}
    for folder in (source, tmp_path / "out"):
        assert "new or empty folder" in gsc("sample", source, folder, "--spread=0.5", status=2)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.csv")}
    file.write_text("[demand]\nspred = 0.3\n[[outages]]\nchance = 0.1\n")
    said = gsc("sample", source, tmp_path / "other", "--uncertainty", file, status=2)
    assert "Did you mean spread?" in said and "outage 1: needs at" in said
