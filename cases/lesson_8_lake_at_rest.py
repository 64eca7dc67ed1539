# %% [markdown]
# # Lesson 8. A lake at rest
#
# Water of depth $h$ and velocity $v$ over a bed of height $b(x)$ obeys
#
# $$h_t + (hv)_x = 0, \qquad (hv)_t + \left(hv^2 + \frac{g}{2} h^2\right)_x = -g h b_x.$$
#
# In a lake at rest, $v = 0$ and the surface $h + b$ is level. The pressure and the push of the bed
# are then both large, and cancel exactly. A scheme that keeps this state is *well-balanced*.
#
# ## The bed as a source fails
#
# Take a scheme of fifth order for a flat bed, and add $-g h b_x$ with the exact slope of a bump.

# %%
import numpy as np
from figures import panel, show

import fvrelax as fv

grid, g = fv.Grid(0.0, 1.0, cells=200), 9.81
bed = np.maximum(0, 0.5 - 50 * (grid.x - 0.5) ** 2)
options = {"gravity": g, "dissipation": "sharp", "boundary": "wall"}


def push(t, x, u):
    slope = -100 * (x - 0.5) if abs(x - 0.5) < 0.1 else 0.0
    return 0.0, -g * u[0] * slope


def after(water, surface):
    """The surface and the discharge at t = 0.15, of water that starts at rest."""
    depth, discharge = fv.solve(water, water.conserved(surface - bed, 0.0), (0.0, 0.15)).last.u
    return depth + bed, discharge


waters = {"as a source": fv.ShallowWater(grid, source=push, **options)}
current = abs(after(waters["as a source"], 1.0)[1]).max()
print(f"bed as a source: the lake has a discharge of {current:.0e}")
assert current > 1e-4

# %% [markdown]
# Each of the two terms has an error of its own, and what is left of them drives a current. The
# dissipation adds to it: it sees that $h$ varies, and moves water up the bump.
#
# ## Take both terms from the same two cells
#
# Write $[a]$ for the jump of $a$ across a face and $\bar a$ for its mean. The product rule
# $[h^2] = 2 \bar h [h]$ is exact. So if the bed pushes at each face with $g \bar h [b]$, then
#
# $$\frac{g}{2} [h^2] + g \bar h [b] = g \bar h\,[h + b],$$
#
# which vanishes for a level surface over any bed, however rough (Fjordholm, Mishra and Tadmor,
# J. Comput. Phys. 230, 2011).

# %%
rough = np.random.default_rng(1).uniform(0.0, 0.9, grid.cells)
h = 1 - rough
pressure, force = g / 2 * np.diff(h**2), g * (h[1:] + h[:-1]) / 2 * np.diff(rough)
assert abs(pressure + force).max() < 1e-14 < 1 < abs(pressure).max()

# %% [markdown]
# The entropy says what the dissipation must do. It is the energy $hv^2/2 + gh^2/2 + ghb$, with the
# entropy variables $w = (g(h + b) - v^2/2,\ v)$. **A lake at rest is a state of constant $w$.** So
# a dissipation that acts on the jump of the surface, not of the depth, leaves it alone. `bed=` does
# both things.

# %%
waters["well-balanced"] = fv.ShallowWater(grid, bed=bed, **options)
current = abs(after(waters["well-balanced"], 1.0)[1]).max()
print(f"well-balanced:   the lake has a discharge of {current:.0e}")
assert current < 1e-13

# %% [markdown]
# ## Why it matters
#
# A tide or a tsunami is a tiny ripple on deep water. Send one of height $10^{-4}$ over the bump.

# %%
ripple = 1 + 1e-4 * np.exp(-(((grid.x - 0.2) / 0.03) ** 2))
waves = {name: (grid.x, 1e4 * (after(water, ripple)[0] - 1)) for name, water in waters.items()}
assert abs(waves["well-balanced"][1]).max() < 1 < abs(waves["as a source"][1]).max()

# %% [markdown]
# ## Islands
#
# On dry land $h + b$ is not level, so the identity no longer gives zero. At a shore, fvrelax lets
# only the water above the higher of the two beds take part in the flux, and the step between them
# holds the rest like a wall (Audusse and others, SIAM J. Sci. Comput. 25, 2004).

# %%
hills = 2.4 * bed + 0.3 * rough
lake = fv.ShallowWater(grid, bed=hills, **options)
still = lake.conserved(np.maximum(1 - hills, 0), 0.0)
run = fv.solve(lake, still, (0.0, 1.0))
print(
    f"with an island: {abs(run.last.u - still).max():.0e} from rest after {run.stats.steps} steps"
)
assert run.stats.minimum == 0
assert abs(run.last.u - still).max() < 1e-12

currents = {name: (grid.x, after(water, 1.0)[1]) for name, water in waters.items()}
island = {"surface": (grid.x, run.last.u[0] + hills, "C1"), "bed": (grid.x, hills, "0.4")}
show(
    "lesson_8_lake_at_rest",
    panel("A lake at t = 0.15", "x", "discharge", currents),
    panel("A ripple crosses the bump", "x", "surface, in ripple heights", waves, ylim=(-3, 3)),
    panel("An island at t = 1", "x", "height", island),
)

# %% [markdown]
# ## What to vary
#
# - Double the cells. At what order does the false current fall? Then try a bump with no corners.
# - How high must the ripple be before the two schemes agree on it?
# - Run `fv.problems.thacker`, whose shores move. Is its surface still flat after five periods?
