"""The scripts assert their own claims, so running them is the test."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("agg")

ROOT = Path(__file__).parent.parent
CASES = ROOT / "cases"
SCRIPTS = sorted(path.stem for path in CASES.glob("*.py") if path.stem != "figures")
REDUCED = {"paper_stratosphere": "LAST_HOUR = 12.5", "lesson_6_fine_grids": "CELLS = [1024, 2048]"}


def source(name):
    return (CASES / f"{name}.py").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_case_holds_its_claims_and_draws_them(name, tmp_path, monkeypatch):
    text = source(name)
    assert text.startswith("# %% [markdown]\n")
    assert "assert " in text
    if name in REDUCED:
        text, found = re.subn(r'(?<=tags=\["parameters"\]\n).*', REDUCED[name], text)
        assert found == 1
    (tmp_path / f"{name}.py").write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(CASES)
    runpy.run_path(f"{name}.py")
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_case_uses_no_private_name_nor_one_that_a_notebook_lacks(name):
    assert not re.findall(r"\._[a-z]\w*|import _\w+|__file__", source(name))


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_manual_mentions_each_case(name):
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    assert f"cases/{name}.py" in pages


def test_a_script_runs_from_another_directory_with_no_display(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"}
    command = [sys.executable, CASES / "paper_euler.py"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "paper_euler.png").exists()
