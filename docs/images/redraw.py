"""Draw the manual's pictures, or those that are named, and shrink them."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
WIDTH, COLOURS = 1000, 256
IN_FULL_COLOUR = {"obstacle"}  # the first picture of the README


def examples(page):
    return re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"))


def recipes():
    """For each picture, the arguments of Python that draw it, and the file that they write."""
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    for command, name in re.findall(r"(?m)^(fvrelax run (\w+) .*)", gallery):
        yield name, ["-m", *command.split()], name
    for code in [*examples("README.md"), "".join(examples("docs/guide/flood-map.md"))]:
        name = re.search(r'savefig\("(\w+)\.png"', code)[1]
        yield name, ["-c", code], name
    yield "front", [ROOT / "cases" / "front.py"], "front"
    yield "noise", [ROOT / "cases" / "lesson_6_fine_grids.py"], "lesson_6_fine_grids"


def shrink(source, target):
    image = Image.open(source).convert("RGB")
    image.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    if target.stem not in IN_FULL_COLOUR:
        image = image.quantize(COLOURS, Image.Quantize.MEDIANCUT, kmeans=1)
    image.save(target, optimize=True)


if __name__ == "__main__":
    environment = {**os.environ, "MPLBACKEND": "agg"}
    for name, arguments, written in recipes():
        if name in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as work:
                subprocess.run([sys.executable, *arguments], cwd=work, env=environment, check=True)
                shrink(Path(work, f"{written}.png"), HERE / f"{name}.png")
