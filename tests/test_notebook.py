"""What a real Jupyter kernel shows."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parent.parent


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Runs cells in a new kernel, and returns the outputs of each."""
    monkeypatch.delenv("MPLBACKEND")  # the kernel then chooses its own, as for a user
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))

    def run(*sources, folder=tmp_path):
        book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
        NotebookClient(book, timeout=600, resources={"metadata": {"path": folder}}).execute()
        outputs = [cell.outputs for cell in book.cells]
        # The notice of a first compilation is all that may appear in red.
        assert re.sub(r"fvrelax: compiling.*", "", "".join(map(errors, outputs))).strip() == ""
        return outputs

    return run


def figures(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


def errors(outputs):
    return "".join(output.text for output in outputs if output.get("name") == "stderr")


def test_the_example_of_the_readme_shows_each_figure_once(notebook):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    expected = {
        example: 1,
        "solution.plot();": 1,
        "figure = solution.plot()\nfigure.suptitle('mine');": 1,
        "solution.plot()\nsolution.plot()": 2,
        "import matplotlib.pyplot as plt\nsolution.plot()\nplt.show()": 1,
        "fv.convergence(fv.problems.advection, [20, 40]).plot()": 1,
        "figure, ax = plt.subplots()\nsolution.plot(ax=ax)": 1,
    }
    *drawn, bare, bar = notebook(
        *expected, "solution", "fv.problems.advection().solve(progress=True);"
    )
    assert dict(zip(expected, map(figures, drawn), strict=True)) == expected
    assert "mass drift" in bare[0].data["text/plain"]
    assert {output.output_type for output in bar} == {"stream"}
    assert "100%" in "".join(output.text for output in bar)


def test_a_lesson_shows_its_figure_once(notebook):
    lesson = (ROOT / "cases" / "lesson_2_positivity.py").read_text(encoding="utf-8")
    outputs = notebook(*re.split(r"(?m)^(?=# %%)", lesson), folder=ROOT / "cases")
    assert sum(map(figures, outputs)) == len(re.findall(r"(?m)^show\(", lesson)) > 0
