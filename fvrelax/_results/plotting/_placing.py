"""Where maps lie on a page, in inches from its upper left corner.

Matplotlib's layout engines cut off labels and misalign colour bars when axes have a fixed aspect.
"""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEFT, RIGHT, ABOVE, BELOW = 0.8, 1.2, 0.35, 0.55  # room for the labels and the bar of a map
BAR_GAP, BAR_WIDTH, SHORTEST_BAR = 0.1, 0.16, 0.9
TALLEST, TALLEST_SLICE = 6.5, 4.0


class Frame(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def bar(self) -> "Frame":
        height = max(self.height, SHORTEST_BAR)
        top = self.top - (height - self.height)
        return Frame(self.left + self.width + BAR_GAP, top, BAR_WIDTH, height)

    @property
    def end(self) -> float:
        """The lower end of all that belongs to it."""
        return self.top + self.height + BELOW

    def add_to(self, figure: "Figure") -> "Axes":
        across, down = figure.get_size_inches()
        bottom = down - self.top - self.height
        return figure.add_axes(
            (self.left / across, bottom / down, self.width / across, self.height / down)
        )


def row_of_maps(count: int, proportion: float, page_width: float, top: float) -> list[Frame]:
    """Equal maps side by side, whose height is `proportion` times their width."""
    width = min(page_width / count - LEFT - RIGHT, TALLEST / proportion)
    height, pitch = proportion * width, LEFT + width + RIGHT
    left = (page_width - count * pitch) / 2 + LEFT
    top += ABOVE + max(SHORTEST_BAR - height, 0)
    return [Frame(left + k * pitch, top, width, height) for k in range(count)]


def row_of_slices(sizes: list[tuple[float, float]], page_width: float, top: float) -> list[Frame]:
    """Maps of these widths and heights, all to one scale, with room for one bar after the last."""
    widths, heights = zip(*sizes, strict=True)
    room = page_width - len(sizes) * LEFT - RIGHT
    scale = min(room / sum(widths), TALLEST_SLICE / max(heights))
    left, frames = (room - scale * sum(widths)) / 2 + LEFT, []
    bottom = top + ABOVE + max(scale * max(heights), SHORTEST_BAR)
    for width, height in sizes:
        frames.append(Frame(left, bottom - scale * height, scale * width, scale * height))
        left += scale * width + LEFT
    return frames


def place_maps(
    count: int, proportion: float, page_width: float, top: float, equal: bool
) -> list[Frame]:
    """Of three maps, the first is the largest if their shape allows it, unless they are `equal`."""
    if count == 3 and not equal and 0.65 < proportion <= 1.25:  # as high as the other two together
        between = BELOW + ABOVE
        small = (page_width - 2 * (LEFT + RIGHT) - between / proportion) / 3
        large, height = 2 * small + between / proportion, proportion * small
        first = Frame(LEFT, top + ABOVE, large, proportion * large)
        second = Frame(LEFT + large + RIGHT + LEFT, first.top, small, height)
        return [first, second, second._replace(top=first.top + height + between)]
    across = 1 if proportion < 0.25 else 3 if proportion > 1.25 or count > 4 else 2
    frames: list[Frame] = []
    across = 3 if equal and count == 3 and proportion > 0.65 else across
    if count == 3 and across == 2 and not equal:
        frames = row_of_maps(1, proportion, page_width, top)
    while len(frames) < count:
        below = frames[-1].end if frames else top
        frames += row_of_maps(min(across, count), proportion, page_width, below)
    return frames[:count]
