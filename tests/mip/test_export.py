import csv
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import cbcbox
import numpy as np
import pytest
from typer.testing import CliRunner

from gsc_hpc.cli.commands import app
from gsc_hpc.mip.export import formats
from gsc_hpc.mip.export.files import export_milp
from gsc_hpc.mip.export.subjects import Subjects
from gsc_hpc.model.network import Limit
from gsc_hpc.tables.reading import read
from tests import bicycles, worked
from tests.enumeration import feasible_solutions
from tests.networks import CASES, build, random_network, write_tables

highspy = pytest.importorskip("highspy")
each_format = pytest.mark.parametrize("suffix", ["mps", "lp"])
WIDER = CASES.with_name("cases-wider")
OPTIMA = {
    folder / row["case"]: float(row["objective"])
    for folder in (CASES, WIDER)
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines())
}
AWKWARD = [
    *("a b", "a-b", "a_b", "a_b~1", "Köln", "Koln", "北京", "上海", "x" * 700, "x" * 701, "e9", "inf", "End"),
    *("1", "a,b", "a\nENDATA", "\\ *$:<=[]", "'MARKER'", "\u0301", "{}", "dc.1"),
]


def loaded(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-9)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


def by_highs(path):
    """The optimum and each column's value, or None and nothing if the model is infeasible."""
    highs = loaded(path)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, {}
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return highs.getInfo().objective_function_value, dict(values)


def by_cbc(path):
    answer = path.with_suffix(".solution")
    command = [cbcbox.cbc_bin_path(), path, "-preprocess", "off", "-solve", "-solution", answer]
    subprocess.run(command, capture_output=True, check=True, timeout=300)
    verdict, *lines = answer.read_text().splitlines()
    if "infeasible" in verdict.lower():
        return None, {}
    assert verdict.startswith("Optimal")
    return float(verdict.split()[-1]), {line.split()[1]: float(line.split()[2]) for line in lines}


def written(network, path, formulation="strong"):
    export_milp(network, path, formulation)
    return path


@pytest.mark.parametrize(
    ("case", "suffix"),
    [
        (CASES / "options-existing", "lp"),
        (CASES / "energy-status", "mps"),
        (CASES / "coordinates", "lp"),
        (WIDER / "bom", "mps"),
        (WIDER / "service-level", "lp"),
        (WIDER / "quotas", "mps"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_highs_reaches_the_known_optimum(case, suffix, tmp_path):
    path = written(read(case), tmp_path / f"model.{suffix}")
    assert by_highs(path)[0] == pytest.approx(OPTIMA[case], rel=1e-8)


@each_format
def test_cbc_reaches_the_known_optimum(suffix, tmp_path):
    path = written(read(CASES / "options-existing"), tmp_path / f"model.{suffix}")
    assert by_cbc(path)[0] == pytest.approx(OPTIMA[CASES / "options-existing"], rel=1e-8)


def test_highs_and_cbc_agree_with_enumeration_on_random_networks(tmp_path):
    optima = []
    for seed in range(12):
        network = random_network(seed, limits=seed % 3 > 0, scale=(1, 1000)[seed % 5 == 0])
        optima.append(
            optimum := min((found.objective for found in feasible_solutions(network)), default=None)
        )
        for suffix in ("mps", "lp"):
            path = written(network, tmp_path / f"{seed}.{suffix}", ("weak", "strong")[seed % 2])
            assert (by_highs(path)[0], by_cbc(path)[0]) == (optimum and pytest.approx(optimum),) * 2, path
    assert 2 <= optima.count(None) <= 6


@each_format
def test_the_file_holds_every_digit_of_the_program_across_blocks(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "BLOCK_LINES", 7)
    program = export_milp(read(CASES / "tier-limits"), tmp_path / f"model.{suffix}")
    model = loaded(tmp_path / f"model.{suffix}").getLp()
    matrix = model.a_matrix_
    assert [list(model.col_cost_), model.col_lower_, model.col_upper_, model.offset_] == [
        *(array.tolist() for array in program[:3]),
        0,
    ]
    assert [model.row_lower_, model.row_upper_] == [program.row_lower.tolist(), program.row_upper.tolist()]
    assert np.flatnonzero([int(kind) for kind in model.integrality_]).tolist() == program.integers.tolist()
    columns = np.repeat(np.arange(len(program.cost)), np.diff(program.starts))
    assert matrix.start_ == program.starts.tolist()
    assert set(zip(columns, matrix.index_, matrix.value_, strict=True)) == set(
        zip(columns, program.rows, program.values, strict=True)
    )


@each_format
def test_names_and_values_are_in_the_users_terms(suffix, tmp_path):
    network = build(
        plants="id,option,capacity,fixed_cost\nP,small,4000,1\nP,big,9000,50",
        dcs="id,fixed_cost,capacity\nD1,10,8000\nD2,900,8000",
        customers="id,demand\nA,5000\nB,2000",
        lanes="origin,destination,unit_cost\nP,D1,1\nP,D2,1\nD1,A,2\nD1,B,3\nD2,A,2",
        limits="scope,metric,max,min\ndcs,sites,2,1\nD1,cost,99,",
    )
    path = written(network, tmp_path / f"model.{suffix}")
    objective, values = by_highs(path)
    assert objective == pytest.approx(60 + 7000 + 10_000 + 6000)
    assert {name: value for name, value in values.items() if value > 1e-6} == pytest.approx(
        dict.fromkeys(["constant", "open(P,big)", "runs(P)", "open(D1)"], 1)
        | dict.fromkeys(["supply(P)", "throughput(P,big)", "ship(P,D1)", "throughput(D1)"], 7000)
        | {"ship(D1,A)": 5000, "ship(D1,B)": 2000}
    )
    model = loaded(path).getLp()
    upper = dict(zip(model.row_names_, model.row_upper_, strict=True))
    wanted = {"balance(A)": 5000, "balance(D1,in)": 0, "balance(D1,out)": 0, "one_option(P)": 0}
    wanted |= {"limit(dcs,sites,max)": 2, "limit(dcs,sites,min)": -1, "limit(D1,cost,max)": 99}
    assert wanted.items() <= upper.items()
    assert {"capacity(P,small)", "cover(plants)", "cover(dcs)", "link(D1,B)"} <= upper.keys()


@each_format
def test_products_and_terms_are_named_and_in_the_users_units(suffix, tmp_path):
    path = written(build(**bicycles.TABLES), tmp_path / f"model.{suffix}")
    objective, values = by_highs(path)
    assert [objective, by_cbc(path)[0]] == pytest.approx([bicycles.COST] * 2)
    wanted = {"open(S1)": 1, "open(S2)": 0, "supply(S1,tube)": 9000, "ship(S1,P,road,tube)": 9000}
    wanted |= {"make(P,frame)": 3000, "keep(P,frame)": 3000, "make(P,bike)": 3000, "throughput(P)": 39_000}
    wanted |= {"handle(D1,bike)": 3000, "trips(D1,D2,road)": 3, "use_lane(P,D1,road)": 1, "serves(D2,A)": 1}
    wanted |= {"unserved(B,bike)": 500, "serves(D1,B,bell)": 1}
    assert {name: values[name] for name in wanted} == pytest.approx(wanted)

    model = loaded(path).getLp()
    rows = dict(zip(model.row_names_, zip(model.row_lower_, model.row_upper_, strict=True), strict=True))
    assert rows["balance(A,bike)"] == (2000, 2000)
    assert rows["lane_capacity(D1,B,road)"][1] == 10_100 and rows["limit(west,throughput,max)"][1] == 99_000
    assert rows["limit(customers,service,150km,min)"][1] == pytest.approx(0.5 * 35_300)
    assert rows["limit(customers,mean_km,max)"][1] == pytest.approx(400 * 35_300)
    assert {
        *("balance(P,tube,in)", "balance(P,bike,out)", "balance(P,weight)", "min_throughput(D2)"),
        *("product_capacity(S1,tube)", "load(D1,D2,road)", "min_flow(P,D1,road)", "lane_use(P,D1,road)"),
        *("one_source(A)", "one_source(B,bell)", "source(D2,A,bike)", "source_runs(D2,A)", "cut_set(A)"),
    } <= rows.keys()


def test_names_with_a_product_keep_to_100_characters(tmp_path):
    def lengthened(text):
        return re.sub(r"\b(D1|D2|road|bike)\b", r"\1" + "é" * 40, text)

    network = build(**{name: lengthened(text) for name, text in bicycles.TABLES.items()})
    model = loaded(written(network, tmp_path / "model.mps")).getLp()
    assert 90 < max(map(len, [*model.col_names_, *model.row_names_])) <= 100


def test_a_kind_of_row_with_no_name_is_numbered(tmp_path, monkeypatch):
    monkeypatch.setattr(Subjects, "row_kinds", lambda self: {})
    path = written(build(**bicycles.TABLES), tmp_path / "model.lp")
    assert "row.limit(0)" in loaded(path).getLp().row_names_
    assert by_highs(path)[0] == pytest.approx(bicycles.COST)


@each_format
def test_any_ids_give_legal_distinct_names(suffix, tmp_path):
    plain = random_network(4, size=(2, 2, 2, len(AWKWARD)))
    plain = replace(plain, limits=(Limit("total", "co2", 1e7), Limit("total", "co2", 2e7)))

    def renamed(table, field):
        return replace(table, **{field: tuple((AWKWARD[8:] * 3)[: len(getattr(table, field))])})

    network = replace(
        plain,
        name="a\nb" * 300,
        suppliers=renamed(plain.suppliers, "ids"),
        sites=replace(plain.sites, ids=("1", "x" * 700, "1", "x" * 702)),
        customers=replace(plain.customers, ids=tuple(AWKWARD)),
        options=renamed(plain.options, "names"),
        energy=renamed(plain.energy, "names"),
        lanes=renamed(plain.lanes, "mode_names"),
    )
    path = written(network, tmp_path / f"model.{suffix}")
    expected, columns = by_highs(written(plain, tmp_path / "plain.mps"))
    model, (by_name, values) = loaded(path).getLp(), by_cbc(path)
    names = [*model.col_names_[1:], *model.row_names_]
    assert expected and [by_highs(path)[0], by_name] == pytest.approx([expected] * 2)
    assert len(model.col_names_) == len(columns) and len(set(names)) == len(names)
    assert values and values.keys() <= set(model.col_names_)  # CBC replaces all names if one is illegal
    assert all(len(name) <= 100 and re.fullmatch(r"[a-df-z][\w.,()~]+", name, re.ASCII) for name in names)
    assert {"balance(a_b)", "balance(Koln)", "balance(plant.1,in)", "limit(total,co2,max)~2"} <= set(names)
    text = path.read_text(encoding="ascii")
    assert max(map(len, text.splitlines())) < 255
    assert re.search(r'Koln~\d+ is the customer "K\\u00f6ln"', text)


@each_format
def test_a_row_with_no_entries_is_kept(suffix, tmp_path):
    network = replace(worked.network(), limits=(Limit("suppliers", "sites", min=1),))
    path = written(network, tmp_path / f"model.{suffix}")
    assert by_highs(path)[0] is None and by_cbc(path)[0] is None


@pytest.fixture
def gsc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tables(Path("net"), **worked.TABLES)
    return lambda line: CliRunner().invoke(app, ["export", *line.split()], catch_exceptions=False)


def test_the_command_writes_either_formulation_of_tables_or_a_benchmark(gsc):
    assert "Wrote new/model.LP: " in gsc("net new/model.LP").stderr.replace("\\", "/")
    assert by_highs(Path("new/model.LP").rename("model.lp"))[0] == pytest.approx(worked.TOTALS["objective"])
    Path("cap.txt").write_text("2 2\n10 5\n10 7\n3\n6 9\n4\n8 4\n")
    for formulation in ("weak", "strong"):
        assert gsc(f"cap.txt cap.mps --format orlib --formulation {formulation}").exit_code == 0
        assert by_highs("cap.mps")[0] == pytest.approx(19)
        assert ("link(" in Path("cap.mps").read_text()) == (formulation == "strong")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("net model.txt", "must end in .mps or .lp"),
        ("net net", "is a folder"),
        ("net model.lp --formulation flow", "must be strong or weak"),
        ("absent model.lp", "no such file"),
        ("net net/lanes.csv/model.lp", "cannot be written"),
    ],
)
def test_bad_arguments_are_named(gsc, line, words):
    result = gsc(line)
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["net"]


def test_an_interrupted_export_leaves_the_old_file(gsc, monkeypatch):
    def interrupt(values):
        raise KeyboardInterrupt

    Path("model.mps").write_text("old")
    monkeypatch.setattr(formats, "_numbers", interrupt)
    assert gsc("net model.mps").exit_code == 130
    assert {path.name: path.read_text() for path in Path().iterdir() if path.is_file()} == {
        "model.mps": "old"
    }
