"""The examples of the manual run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib
import matplotlib.pyplot as plt
import pytest

import fvrelax as fv
from fvrelax._cli import main

matplotlib.use("agg")

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
GALLERY = ROOT / "docs" / "gallery.md"
FENCED = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    """The language, the number of lines before it and the text of each block of code."""
    text = page.read_text(encoding="utf-8")
    for match in FENCED.finditer(text):
        indent, language, code = match.groups()
        yield language, text.count("\n", 0, match.start(3)), re.sub(f"(?m)^{indent}", "", code)


def run_command(line):
    """In this process, which has loaded its kernels, unless the line needs a shell."""
    if not re.search(r"[|<>;&$*]", line.partition(" #")[0]):
        return main(shlex.split(line, comments=True)[1:])
    script = f'fvrelax() {{ {shlex.quote(sys.executable)} -m fvrelax "$@"; }}; {line}'
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    return subprocess.run(["bash", "-eo", "pipefail", "-c", script], env=environment).returncode


def run_page(page):
    namespace = {"__name__": "__main__"}
    for language, offset, code in blocks(page):
        if language == "python":
            if page == README:  # its grids are made for the eye
                code = re.sub(r"cells=\((\d+), (\d+)\)", r"cells=(\1 // 5, \2 // 5)", code)
            # The padding makes a traceback name the line of the page.
            exec(compile("\n" * offset + code, str(page), "exec"), namespace)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("fvrelax "):
                    assert run_command(line) == 0, line
        else:
            assert language not in ("", "py", "bash", "shell", "console"), (
                f"the block in line {offset} would not be run; mark it python, sh or text"
            )


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ +(.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    text = re.sub(r"`[^`\n]*`|\$[^$\n]*\$", "", prose(page))
    for link in re.findall(r'(?:\]\(|<img src=")([^)"\s]+)', text):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        named = url.fragment and target.suffix == ".md"
        if not target.exists() or (named and unquote(url.fragment) not in anchors(target)):
            broken.append(link)
    return broken


@for_each([page for page in PAGES if page != GALLERY and any(blocks(page))])
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        run_page(page)
    finally:
        plt.close("all")


@for_each(PAGES)
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def gallery():
    """The command of each problem."""
    return {code.split()[2]: code.strip() for _, _, code in blocks(GALLERY)}


@pytest.mark.parametrize("name", gallery())
def test_a_command_of_the_gallery_draws_its_picture_on_a_small_grid(name, cli):
    line = re.sub(r" --(cells|t-end) \d+", "", gallery()[name]).removeprefix("fvrelax ")
    if name != "robertson":
        end = getattr(fv.problems, name)(cells=12).t_span[1]
        line += f" --cells {12 if name == 'taylor_green' else 24} --t-end {end / 20}"
    assert cli(line).status == 0
    assert Path(f"{name}.png").stat().st_size > 10_000
    assert f"(images/{name}.png)" in prose(GALLERY)


def test_each_picture_is_shown_and_small():
    shown = set(re.findall(r"images/(\w+\.png)", "".join(map(prose, PAGES))))
    sizes = {path.name: path.stat().st_size for path in GALLERY.parent.glob("images/*.png")}
    assert shown == set(sizes)
    assert max(sizes.values()) < 320_000


def test_each_page_can_be_reached_from_the_readme():
    reached, new = set(), {README.resolve()}
    while new:
        reached |= new
        links = [(page, re.findall(r"\]\(([\w./-]+\.md)", prose(page))) for page in new]
        new = {(page.parent / link).resolve() for page, own in links for link in own} - reached
    assert reached == {page.resolve() for page in PAGES}


def test_the_manual_is_short_without_the_reference_and_the_mathematics():
    names = {page: str(page.relative_to(ROOT)) for page in PAGES}
    read = [page for page in PAGES if not re.search("reference|mathematics", names[page])]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in read) <= 15_000


def test_the_examples_of_the_readme_have_at_most_15_lines():
    lengths = [code.count("\n") for language, _, code in blocks(README) if language == "python"]
    assert len(lengths) == 2
    assert max(lengths) <= 15


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nx = 0\n```\n\n- a list\n  ```python\n  1 / x\n  ```\n", ZeroDivisionError),
        ("```sh\nfvrelax run \\\n  no_such_problem\n```\n", AssertionError),
        ("```sh\nfvrelax run no_such_problem | cat\n```\n", AssertionError),
        ("```\nunmarked\n```\n", AssertionError),
    ],
)
def test_a_broken_example_is_noticed(tmp_path, text, error):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(error):
        run_page(tmp_path / "page.md")


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# Dry `beds`\n[a](#dry-beds) [b](page.md#wet) ![c](gone.png) `f[i](x)`\n")
    assert broken_links(page) == ["page.md#wet", "gone.png"]
