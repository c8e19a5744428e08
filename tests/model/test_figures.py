"""One declaration and one check are all that a rule's column needs, up to the compiled model."""

import shutil
import subprocess
import sys
from math import inf
from pathlib import Path

import gsc_hpc
from gsc_hpc.model.audit.rules import CHECKS
from gsc_hpc.model.figures import FIGURES
from tests.networks import build

TABLES = ("suppliers", "options", "customers", "lanes", "site_products", "energy")
COLUMNS = f"""
_COLUMNS["suppliers"].append(
    Column("max_share", Kind.NUMBER, "Greatest share of all that is bought", default=inf, high=1, share=True)
)
_COLUMNS["suppliers"].append(Column("lead_time", Kind.NUMBER, "One that is refused until it is declared"))
for table in {TABLES}:
    _COLUMNS[table].append(Column("quota", Kind.NUMBER, "An allowance", default=inf, is_quantity=True))
"""
CHECK = """
@checks("suppliers.max_share")
def _share_bought(block: AuditedBlock) -> None:
    bought = block.places.throughput[: block.network.first_site]
    total = sum(bought)
    for supplier, weight in enumerate(bought):
        block.at_most(supplier, "supplies a share of", weight, per=total)
"""


def test_every_figure_is_audited_and_a_blank_is_no_rule():
    with_checks_of_their_own = {"customers.max_km", "customers.unserved_cost", "customers.uncollected_cost"}
    assert FIGURES.keys() - CHECKS.keys() == with_checks_of_their_own
    assert {column.default for column in FIGURES.values()} <= {0, inf}


def test_new_columns_work_in_a_copy_of_the_package(tmp_path):
    copy = tmp_path / "gsc_hpc"
    shutil.copytree(Path(gsc_hpc.__file__).parent, copy, ignore=shutil.ignore_patterns("*.nb?"))
    figures = copy / "model" / "figures.py"
    figures.write_text(figures.read_text("utf-8").replace("\nFIGURES =", COLUMNS + "\nFIGURES ="), "utf-8")
    with (copy / "model" / "audit" / "rules.py").open("a", encoding="utf-8") as rules:
        rules.write(CHECK)
    script = shutil.copy(Path(__file__).with_name("new_columns.py"), tmp_path)
    older = build(suppliers="id,min_throughput\nS,1", customers="id,demand\nC,1", lanes="from,to\nS,C")
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert run.stdout.split() == [older.digest]
