from pathlib import Path

import pytest

from gsc_hpc.bench.job.reading import read_job
from gsc_hpc.cli.job import make_job
from gsc_hpc.errors import InputError

JOBS = Path(__file__).parents[2] / "jobs"

BAD = """
[groups.a]
files = ["nothing*"]
public = ["x"]
seed = [1]
methods.m = { time_limit = -1, presets = "fast" }
peers = { solvers = ["other"] }
[groups."../b"]
kind = "speedup"
generated = { sizes = [[1, 2, 3]] }
[groups.c]
kind = "unheard of"
"""


def test_every_problem_is_reported_at_once(tmp_path):
    (tmp_path / "job.toml").write_text(BAD)
    with pytest.raises(InputError) as caught:
        read_job(tmp_path / "job.toml", only=["a", "d"])
    expected = [
        *("no group d", "nothing*: no such file", "--data DIR", "Did you mean seeds?", "time_limit must be"),
        *("Did you mean preset?", "solvers must be", "need a time_limit", "goes into file names"),
        *("sizes must be", "needs generations", "kind is one of"),
    ]
    assert [text for text in expected if text not in str(caught.value)] == []
    assert len(caught.value.problems) == len(expected)


def test_flags_reach_the_methods_and_peers_get_the_same_cores():
    (group,) = read_job(
        JOBS / "quick.toml", only=["small-co2"], flags={"backend": "dask", "workers": 3}
    ).groups
    placed = [(method.settings.backend, method.settings.workers) for method in group.methods]
    assert placed == [("dask", 3), ("local", 3), ("local", 3)]


@pytest.mark.parametrize(
    ("name", "group"),
    [("performance", "huge"), ("performance", "reading"), ("ablation", "generated"), ("wider", "large")],
)
def test_shipped_jobs_are_valid_without_public_data(name, group, tmp_path):
    job = read_job(JOBS / f"{name}.toml", only=[group], data=tmp_path / "absent")
    assert [each.name for each in job.groups] == [group]


def test_the_shipped_solve_job_names_a_network():
    assert make_job(JOBS / "solve.toml", None, None, None, {}).network.is_dir()


def test_known_values_belong_to_split_or_single_sourcing(tmp_path):
    (tmp_path / "a.plc").write_text("2 3\n4 4 4\n6 20\n0 0\n1 1 1\n2 2 2\n")
    (tmp_path / "h.txt").write_text("2 3\n6 0\n20 0\n4 4 4\n4 4 4\n8 8 8\n")
    (tmp_path / "best.csv").write_text("format,instance,value,kind\navella,a,18,optimal\n")
    (tmp_path / "best-wider.csv").write_text(
        'file,layout,value,kind\nx/a.plc,"avella, single source",20,best_known\nh.txt,holmberg,21,optimal\n'
    )
    files = 'public = ["a.plc", "h.txt"]\n'
    (tmp_path / "job.toml").write_text(f"[groups.a]\n{files}[groups.b]\n{files}single_source = true")
    split, single = (group.sources for group in read_job(tmp_path / "job.toml", data=tmp_path).groups)
    assert [each.known for each in split] == [(18, "optimal"), (21, "optimal")]
    assert [each.known for each in single] == [(20, "best known"), (21, "optimal")]
    assert single[0].digest == single[1].digest == split[1].digest != split[0].digest


@pytest.mark.parametrize(
    ("lines", "phrase"),
    [
        ("generated = { sizes = [[0, 0, 2, 3]], bom = true }", "needs a plant"),
        ("generated = [{ sizes = [[0, 0, 2, 3]], trucks = 1 }]", "trucks must be true or false"),
        ("generated = { sizes = [[0, 0, 2, 3]], trucks = true }\nkind = 'flow'", "takes no products"),
        (
            "generated.sizes = [[0, 0, 2, 3]]\nsingle_source = true\nsolve.preset = 'paper'",
            "and further rules, some of which 0/0/2/3 single-source seed 0 uses",
        ),
    ],
)
def test_wider_groups_are_checked_before_they_run(tmp_path, lines, phrase):
    (tmp_path / "job.toml").write_text(f"[groups.a]\n{lines}")
    with pytest.raises(InputError, match=phrase):
        read_job(tmp_path / "job.toml")
