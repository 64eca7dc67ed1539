# %% [markdown]
# # The picture in the guide
#
# Run in `docs/images` with `MPLBACKEND=agg`, this writes `front.png` there.

# %%
from figures import entropy_panel, panel, show

import fvrelax as fv

dam = fv.problems.dry_dam_break(cells=1600, dissipation="sharp")
x, flood = dam.system.grid.x, dam.solve()
depths = {"t = 0": (x, dam.u0[0], "0.7"), "t = 0.5": (x, flood.last.u[0], "C1")}
depths["exact"] = x, dam.exact(0.5)[0]
assert flood.stats.minimum == 0

wave = fv.problems.advection()
runs = {"not relaxed": wave.solve(relaxation=False), "relaxed": wave.solve()}
assert runs["relaxed"].stats.entropy_drift < 1e-13 < runs["not relaxed"].stats.entropy_drift

show(
    "front",
    panel("Dry dam break: never negative", "x", "depth", depths, xlim=(-1, 1.3)),
    entropy_panel(runs, "Advection: entropy kept to rounding"),
)
