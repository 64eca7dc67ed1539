"""Run the commands of the gallery, or those of the named problems, and shrink their pictures."""

import re
import subprocess
import sys
from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
WIDTH, COLOURS = 1100, 256


def shrink(path):
    image = Image.open(path).convert("RGB")
    image.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    image.quantize(COLOURS, Image.Quantize.MEDIANCUT, kmeans=1).save(path, optimize=True)


if __name__ == "__main__":
    gallery = (HERE.parent / "gallery.md").read_text(encoding="utf-8")
    for command, name in re.findall(r"(?m)^(fvrelax run (\w+) .*)", gallery):
        if name in sys.argv[1:] or not sys.argv[1:]:
            subprocess.run([sys.executable, "-m", *command.split()], cwd=HERE, check=True)
            shrink(HERE / f"{name}.png")
