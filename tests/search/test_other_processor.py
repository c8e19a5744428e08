"""Stored work is taken up on a processor that rounds measured distances differently."""

import json
import os
import zipfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import gsc_hpc
from gsc_hpc.cli.commands import app
from gsc_hpc.model.network import Network
from gsc_hpc.search import checkpoint
from gsc_hpc.search.checkpoint import LATEST, REVALUED, find_checkpoint
from gsc_hpc.studies.comparison.state import ComparisonCheckpoint
from gsc_hpc.tables.assembly import distances
from gsc_hpc.tables.write.generator import write_generated
from gsc_hpc.util.clock import Clock
from tests.networks import CASES
from tests.processes import OLD_PROCESSOR, gsc, read_json

TESTS = CASES.parent
MEASURED = ["cases/coordinates", "cases-wider/trucks", "cases-wider/lane-terms", "cases-blocks/everything"]
SETTINGS = {"seed": 2, "generations": 6, "gap": 0, "islands": 2, "workers": 1}


@pytest.fixture(autouse=True)
def every_epoch(monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL_SECONDS", 0)
    monkeypatch.setattr(checkpoint, "OVERHEAD", 1e9)


@pytest.fixture
def elsewhere():
    """A context in which every measured km is one bit longer; and, if asked, is hashed as it used to be."""
    true = distances.great_circle_km

    def context(is_earlier_release=False):
        patch = pytest.MonkeyPatch()
        patch.setattr(distances, "great_circle_km", lambda *points: np.nextafter(true(*points), np.inf))
        if is_earlier_release:
            patch.setattr(Network, "digests", property(lambda network: network.hashes.measured))
        try:
            yield
        finally:
            patch.undo()

    return contextmanager(context)


@pytest.mark.parametrize("case", MEASURED)
def test_the_digest_does_not_depend_on_measured_km(case, elsewhere):
    with elsewhere():
        there = gsc_hpc.read(TESTS / case)
    assert there.digest == gsc_hpc.read(TESTS / case).digest


@pytest.mark.parametrize(
    ("table", "column", "part"),
    [
        ("modes", "cost_per_km", "modes"),
        ("modes", "circuity", "modes"),
        ("modes", "trip_cost_per_km", "products and terms"),
        ("customers", "lat", "customers"),
    ],
)
def test_it_follows_all_that_the_km_and_their_charges_come_from(table, column, part):
    network = gsc_hpc.read(TESTS / "cases-wider/trucks")
    frame = network.table(table)
    edited = network.with_tables(**{table: frame.with_columns(frame[column].fill_null(1) + 1e-9)})
    assert edited.hashes.changed(network.digests) == [part]


def test_it_follows_places_on_a_plane():
    def network(x):
        return gsc_hpc.from_tables(
            customers=[{"id": "C", "demand": 1, "x": x, "y": 0}],
            dcs=[{"id": "D", "x": 0, "y": 0}],
            modes=[{"id": "road", "cost_per_km": 1}],
        )

    assert network(3).hashes.changed(network(4).digests) == ["coordinates"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_generated(path := tmp_path_factory.mktemp("network"), (15, 15, 30, 60), 2)
    return path


def test_a_checkpoint_resumes_whole(folder, tmp_path, elsewhere):
    with elsewhere():
        gsc_hpc.solve(gsc_hpc.read(folder), checkpoints=tmp_path, **SETTINGS)
    before = find_checkpoint(tmp_path).snapshot.statistics
    result = gsc_hpc.solve(gsc_hpc.read(folder), checkpoints=tmp_path, resume=True, **SETTINGS)
    assert (result.lower_bound, result.warnings) == (before.lower_bound, [])


@pytest.mark.parametrize("rate", [1, 0.5])
def test_an_earlier_releases_designs_are_valued_again_and_its_bounds_dropped(
    folder, tmp_path, elsewhere, rate
):
    """Its hash cannot tell another processor from cheaper freight, under which its bound is false."""
    with elsewhere(is_earlier_release=True):
        stored = gsc_hpc.solve(gsc_hpc.read(folder), checkpoints=tmp_path, **SETTINGS)
    network = gsc_hpc.read(folder)
    modes = network.table("modes")
    network = network.with_tables(modes=modes.with_columns(modes["cost_per_km"] * rate))
    result = gsc_hpc.solve(network, checkpoints=tmp_path, resume=True, **SETTINGS)
    assert result.run["resume_warning"] == REVALUED
    assert result.objective <= stored.objective * (1 + 1e-12)
    assert (result.objective < stored.lower_bound) == (rate < 1)
    assert (result.lower_bound or 0) <= result.objective
    assert result.run["flow_solves"] >= sum(x.flow_solves for x in find_checkpoint(tmp_path).snapshot.islands)


def test_what_an_earlier_release_hashed_as_written_must_still_match(folder, tmp_path, elsewhere):
    with elsewhere(is_earlier_release=True):
        gsc_hpc.solve(gsc_hpc.read(folder), checkpoints=tmp_path, **SETTINGS)
    network = replace(gsc_hpc.read(folder), co2_price=9.0)
    with pytest.raises(gsc_hpc.InputError) as caught:
        gsc_hpc.solve(network, checkpoints=tmp_path, resume=True, **SETTINGS)
    assert caught.value.problems == ("Cannot resume: the network's prices changed since the checkpoint.",)


def test_an_earlier_releases_checkpoint_resumes_whole_on_its_own_processor(folder, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Network, "digests", property(lambda network: network.hashes.measured))
        stored = gsc_hpc.solve(gsc_hpc.read(folder), checkpoints=tmp_path, **SETTINGS)
    with zipfile.ZipFile(tmp_path / LATEST) as archive:
        assert "modes" not in json.loads(archive.read("header.json"))["network"]
    result = gsc_hpc.solve(gsc_hpc.read(folder), checkpoints=tmp_path, resume=True, **SETTINGS)
    assert (result.lower_bound, result.warnings) == (stored.lower_bound, [])


def command(*words):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def test_an_earlier_releases_front_keeps_its_plans(tmp_path, elsewhere):
    line = "pareto", CASES / "coordinates", "--out", tmp_path, "--points=3", "--generations=2", "--workers=1"

    def costs():
        return [point["cost"] for point in read_json(tmp_path / "front.json")["points"]]

    with elsewhere(is_earlier_release=True):
        command(*line)
    before = costs()
    assert REVALUED in command(*line, "--resume")
    assert costs() == pytest.approx(before)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sadea", "exact"])
def test_an_earlier_releases_comparison_starts_from_its_designs(tmp_path, elsewhere, method):
    line = "compare", TESTS / "cases-blocks/scenarios", "--out", tmp_path, "--workers=1", f"--method={method}"
    with elsewhere(is_earlier_release=True):
        command(*line)
    before = read_json(tmp_path / "comparison.json")
    state = ComparisonCheckpoint(tmp_path, gsc_hpc.read(line[1]), Clock(None)).load()
    assert not state.solved and len(state.starts) == len(before["what_ifs"]) + 2  # the mean and the hedged
    assert REVALUED in command(*line, "--resume")
    after = read_json(tmp_path / "comparison.json")
    assert [row["objective"] for row in after["what_ifs"]] == pytest.approx(
        [row["objective"] for row in before["what_ifs"]]
    )


@pytest.mark.parametrize("case", ["cases/total-limit", "cases-wider/trucks", "cases-blocks/outages-risk"])
@pytest.mark.slow
def test_with_the_processors_features_off_a_run_resumes_and_costs_the_same(case, tmp_path):
    network = gsc_hpc.read(TESTS / case)
    here = gsc_hpc.solve(network, checkpoints=tmp_path, **SETTINGS)
    flags = [f"--{name}={value}" for name, value in SETTINGS.items()]
    for folder, resume in ((tmp_path, ["--resume"]), (tmp_path / "afresh", [])):
        done = gsc("solve", TESTS / case, "--out", folder, *flags, *resume, env=os.environ | OLD_PROCESSOR)
        assert done.returncode == 0, done.stderr
        assert ("Resuming after" in done.stderr) == bool(resume)
        there = read_json(Path(folder, "solution.json"))
        assert there["run"]["input_hash"] == network.digest
        assert (there["objective"], there["warnings"]) == (pytest.approx(here.objective), here.warnings)
