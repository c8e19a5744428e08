"""Against the figures of `tests.two_futures`."""

import json
from pathlib import Path

import pytest

from gsc_hpc.cli.comparing import describe_comparison
from gsc_hpc.model.solver_output import SolverOutput
from gsc_hpc.studies.comparison import hedged, run
from gsc_hpc.studies.comparison.result import findings
from gsc_hpc.studies.comparison.state import ComparisonCheckpoint
from gsc_hpc.studies.comparison.what_ifs import HEDGED, MEAN
from gsc_hpc.studies.comparison.wording import foresight, hedging, regret_share
from gsc_hpc.tables.reading import read
from gsc_hpc.util.clock import Clock
from tests.networks import write_tables
from tests.two_futures import CERTAIN, NO_LOST_SALES, TABLES, gsc

FINDINGS = ("hedged", "mean", "foresight", "vss", "evpi", "what_ifs", "sites", "designs", "outcomes")


def compare(folder, *flags, status=0, **tables):
    network = write_tables(folder / "net", **(TABLES | tables))
    said = gsc("compare", network, "--out", folder / "out", "--workers=1", *flags, status=status)
    return json.loads((folder / "out/comparison.json").read_text()), said


def worth(found):
    return [
        found["hedged"]["objective"],
        found["foresight"]["objective"],
        found["vss"]["value"],
        found["evpi"]["value"],
    ]


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worked")
    return folder, *compare(folder)


def test_what_hedging_is_worth(worked):
    folder, found, said = worked
    assert worth(found) == pytest.approx([386, 0.6 * 140 + 0.4 * 530, 524 - 386, 90])
    assert found["vss"]["proven"] and found["evpi"]["proven"]
    assert [(x["id"], x["wanted"], x["probability"]) for x in found["sites"]] == [
        ("A", "all", 1),
        ("B", "some", 0.4),
    ]
    cells = [figure for row in found["outcomes"] for figure in (row["value"], row["regret"])]
    assert cells == pytest.approx([290, 150, 530, 0, 140, 0, 1100, 570])
    assert "hedging saves 138.00 (35.8 %)." in said
    assert "386.00" in gsc("verify", folder / "net", folder / "out/hedged")


def test_risk_weighs_every_term(tmp_path):
    found, _ = compare(tmp_path, settings="key,value\nrisk_weight,0.5\nrisk_level,0.8")
    both, foreseen, mean = (386 + 530) / 2, (296 + 530) / 2, (524 + 1100) / 2
    assert worth(found) == pytest.approx([both, foreseen, mean - both, both - foreseen])


def test_gaps_widen_the_figures_into_intervals(worked):
    folder, network = worked[0], read(worked[0] / "net")
    state = ComparisonCheckpoint(folder / "out", network, Clock()).load()
    state.solved[HEDGED] = state.solved[HEDGED]._replace(bound=380)
    state.solved[1] = state.solved[1]._replace(bound=500)
    found = worked[1] | findings(network, state)
    ends = [found[name][end] for name in ("vss", "evpi") for end in ("low", "high")]
    assert ends == pytest.approx([138, 144, 84, 90 + 0.4 * 30])
    assert "between 138 and 144" in hedging(found) and "between 84 and 102" in foresight(found)


def test_a_design_that_cannot_serve_a_future_and_names_that_stay_text(tmp_path):
    scenarios = "id,probability,demand_factor\n=low,0.6,0.4\n<b>high,0.4,1.9"
    found, said = compare(tmp_path, **NO_LOST_SALES, scenarios=scenarios)
    assert found["vss"] is None and found["designs"][1]["probability_failed"] == 0.4
    assert "2 in <b>high: demand unserved: 90" in said
    assert "The design for the mean cannot serve 1 scenario (40 %)" in said
    page = (tmp_path / "out/comparison.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;high" in page and "<b>" not in page and "demand unserved: 90" in page
    assert "\n'=low," in (tmp_path / "out/what-ifs.csv").read_text()


def test_what_ifs_share_a_limit_in_expectation(tmp_path):
    """Hedging costs 1 for each of 164 − 140. Alone, the high future could not meet it; low then wants B."""
    found, _ = compare(tmp_path, **NO_LOST_SALES, limits="scope,metric,max,scenario\ntotal,co2,140,expected")
    assert found["hedged"]["objective"] == pytest.approx(410)
    assert sum(row["probability"] * row["co2"] for row in found["what_ifs"]) <= 140 + 1e-4
    assert (
        410 - (0.6 * 230 + 0.4 * 540) - 1e-4 <= found["evpi"]["low"] <= 410 - (0.6 * 230 + 0.4 * 530) + 1e-4
    )
    assert found["evpi"]["high"] is None


def test_futures_that_nothing_can_serve(tmp_path):
    found, said = compare(tmp_path, **NO_LOST_SALES, scenarios="id,demand_factor\nlow,0.4\nhuge,2.5")
    assert [row["status"] for row in found["what_ifs"]] == ["optimal", "infeasible"]
    assert "No one design can serve every scenario" in said and found["evpi"] is None
    found, _ = compare(tmp_path, status=3, **NO_LOST_SALES, scenarios="id,demand_factor\nbig,3\nhuge,4")
    assert not found["designs"] and not (tmp_path / "out/outcomes.csv").exists()
    assert "nothing to compare" in gsc(
        "compare", write_tables(tmp_path / "certain", **CERTAIN), "--out", tmp_path, status=2
    )


def test_an_interrupted_comparison_is_written_and_goes_on_from_there(worked, tmp_path, monkeypatch):
    def interrupted(context, problem, *others):
        if problem == 1 and not asked.count(None):
            raise KeyboardInterrupt
        asked.append(problem)
        return whole(context, problem, *others)

    whole, asked = run.solve_what_if, []
    monkeypatch.setattr(run, "solve_what_if", interrupted)
    found, _ = compare(tmp_path, status=130)
    assert [row["status"] for row in found["what_ifs"]] == ["optimal", "no_solution"]
    asked[:] = [None]
    found, _ = compare(tmp_path, "--resume")
    assert asked == [None, 1] and [found[key] for key in FINDINGS] == [worked[1][key] for key in FINDINGS]


def test_time_left_over_goes_back_to_a_hedged_search_that_was_cut_short(tmp_path, monkeypatch):
    def cut_short_at_first(*arguments):
        starts.append(arguments[-1])
        return whole(*arguments) if starts[1:] else SolverOutput()

    whole, starts = hedged._solve, []
    monkeypatch.setattr(hedged, "_solve", cut_short_at_first)
    found, _ = compare(tmp_path, "--time-limit=10000")
    assert starts[1].design.tolist() == [[0, 1]]  # the high future's design, the best for both
    assert worth(found) == pytest.approx([386, 296, 138, 90]) and found["hedged"]["status"] == "optimal"


def test_the_shipped_job_is_submitted_as_a_comparison():
    script = gsc("submit", Path(__file__).parents[2] / "jobs/heat-pumps.toml", "--dry-run")
    assert "-m gsc_hpc compare --config" in script and "--backend slurm" in script


def findings_with(worked, changes):
    """`changes` has the new bound of each problem, or None to leave it unsolved."""
    network = read(worked[0] / "net")
    state = ComparisonCheckpoint(worked[0] / "out", network, Clock()).load()
    for problem, bound in changes.items():
        solved = state.solved.pop(problem)
        if bound is not None:
            state.solved[problem] = solved._replace(bound=bound)
    found = worked[1] | findings(network, state)
    return found, describe_comparison(found, Path("out"))


def test_the_worth_of_hedging_is_open_while_the_mean_is(worked):
    found, said = findings_with(worked, {MEAN: 190})
    assert [found["vss"][key] for key in ("proven", "low", "high")] == [False, 0, None]
    assert "Against the best design found for the mean, hedging saves 138.00" in said


def test_what_every_future_wants_takes_every_future_proven(worked):
    assert "every future wants  DC A" in worked[2]
    found, said = findings_with(worked, {1: None})
    assert "every future" not in said and "No what-if was solved in time for 1 scenario: high." in said
    assert [row["wanted"] for row in found["sites"]] == ["all solved", "none solved"]
    assert found["designs"][0]["most_regret_high"] is None and "at least 150" in said
    found, said = findings_with(worked, {1: 500})
    assert "every future" not in said and "may want other sites: high." in said
    assert not found["sites"][0]["proven"]


def test_regret_has_the_range_of_its_what_if(worked):
    found, said = findings_with(worked, {1: 500})
    ends = [row[end] for row in found["outcomes"] for end in ("regret_low", "regret_high")]
    assert ends == pytest.approx([150, 150, 0, 30, 0, 0, 570, 600]) and "570 to 600" in said
    assert [regret_share(row) for row in found["outcomes"][:3]] == ["+107.14 %", "0 to 6 %", "best"]


def test_each_design_shows_what_it_leaves_unserved(worked):
    _, found, said = worked
    assert [row["unserved_share"] for row in found["designs"]] == pytest.approx([0, 0.4 * 90 / 100])
    assert "the hedged design leaves 0 % of demand unserved, and that for the mean 36 %." in said
