"""The four edits that CONTRIBUTING.md shows are all that a constraint needs."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_constraint_added_as_shown_works_everywhere(tmp_path):
    section = (ROOT / "CONTRIBUTING.md").read_text("utf-8").split("## Add a constraint")[1].split("\n## ")[0]
    column, rows, check, test = map(textwrap.dedent, re.findall(r"```python\n(.*?) *```", section, re.DOTALL))
    copy = shutil.copytree(ROOT / "gsc_hpc", tmp_path / "gsc_hpc")
    edit(
        copy / "model/figures.py", lambda text: text.replace('"suppliers": [', f'"suppliers": [{column},', 1)
    )
    edit(copy / "compile/constraints.py", lambda text: text + rows)
    edit(copy / "model/audit/rules.py", lambda text: text + check)
    tests = Path(shutil.copy(Path(__file__).with_name("with_max_share.py"), tmp_path / "test_share.py"))
    edit(tests, lambda text: text + test)

    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest", tests]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
    assert "6 passed" in run.stdout


def edit(file, change):
    file.write_text(change(file.read_text("utf-8")), "utf-8")
