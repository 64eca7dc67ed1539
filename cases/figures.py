"""The plotting of the scripts in this folder, kept out of their way."""

import matplotlib.pyplot as plt

TRUTH = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 1.0, "zorder": 3}


def panel(title, xlabel, ylabel, curves, **settings):
    """`curves` maps labels to (x, y) or (x, y, format); `settings` go to `Axes.set`."""

    def draw(axes):
        for label, curve in curves.items():
            style = TRUTH if label in ("exact", "reference") else {"linewidth": 1.3}
            axes.plot(*curve, label=label, **style)
        axes.set(xlabel=xlabel, ylabel=ylabel, **settings)
        axes.tick_params(which="minor", labelbottom=False)
        columns = 3 if len(curves) == 3 and len("".join(curves)) < 24 else 2
        # Above the frame, a legend covers no data.
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "alignment": "left"}
        heading = {"title": title, "title_fontproperties": {"weight": "bold"}}
        axes.legend(ncols=columns, frameon=False, borderaxespad=0.2, **place, **heading)

    return draw


def entropy_panel(runs, title="Entropy", time=("t", 1.0)):
    """The size of the change in each run's entropy. No change at all is drawn as 1e-16."""
    xlabel, unit = time
    curves = {}
    for label, run in runs.items():
        change = abs(run.history.entropy[1:] / run.history.entropy[0] - 1)
        curves[label] = run.history.t[1:] / unit, change.clip(min=1e-16)
    return panel(title, xlabel, "relative change of entropy", curves, yscale="log")


def gamma_panel(runs):
    curves = {label: (run.history.t[1:], run.history.gamma[1:]) for label, run in runs.items()}
    return panel("Relaxation parameter", "t", "γ", curves)


def show(name, *panels, columns=3):
    """Show the panels in a window or a notebook. With neither, write them to NAME.png."""
    columns = min(columns, len(panels))
    rows = len(panels) // columns
    size = (4.4 * columns, 3.7 * rows)
    figure, grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)
    for draw, axes in zip(panels, grid.flat, strict=True):
        draw(axes)
    if plt.get_backend().lower() == "agg":
        figure.savefig(f"{name}.png", dpi=110)
        print(f"wrote {name}.png")
    else:
        plt.show()
    plt.close(figure)
