# %% [markdown]
# # Lesson 2. Why central differences go negative, and the log mean does not
#
# A density must not become negative. For a system of ODEs that is a condition at the edge:
# **where $u_i = 0$, $u_i'$ must not be negative.** No flux may draw on an empty cell.
#
# ## Central differences fail
#
# The arithmetic mean of the two states, taken as the flux of advection, gives
#
# $$u_i' = \frac{u_{i-1} - u_{i+1}}{2\Delta x},$$
#
# in which $u_i$ does not appear. A cell with a full neighbour downstream goes on losing when it has
# nothing left. `positive=False` lets us watch, with steps so small that the time integration is not
# to blame.

# %%
import numpy as np
from figures import panel, show

import fvrelax as fv

grid = fv.Grid(0.0, 1.0, cells=100)
u0 = 0.02 + np.exp(-300 * (grid.x - 0.25) ** 2)
explicit = {"t_span": (0.0, 0.5), "method": fv.MPRK43I(patankar="never"), "cfl": 0.05}

central = fv.Advection(grid, flux="arithmetic", positive=False)
runs = {"arithmetic mean": fv.solve(central, u0, **explicit)}
print(runs["arithmetic mean"])
assert runs["arithmetic mean"].stats.minimum < -0.02
assert runs["arithmetic mean"].stats.entropy_drift < 1e-13

# %% [markdown]
# It keeps its entropy $u^2/2$ to rounding, but that entropy has nothing against negative values.
#
# ## The log mean closes the tap
#
# The entropy $u \log u - u$ has $w = \log u$, which is infinite at zero. So its flux from lesson 1,
#
# $$F = \frac{u_R - u_L}{\log u_R - \log u_L},$$
#
# vanishes as soon as either state does. Empty one cell, and ask for its rate:

# %%
hole = np.ones(grid.cells)
hole[10], hole[11] = 0.0, 2.0
logarithmic = fv.Advection(grid, flux="log")
rates = central.rhs(0.0, hole)[10], logarithmic.rhs(0.0, hole)[10]
print(f"rate of an empty cell: {rates[0]:g} with the arithmetic mean, {rates[1]:g} with the log")
assert rates[0] < 0 == rates[1]

# %% [markdown]
# The same data and the same explicit steps now stay positive. They still ring, because neither
# flux has dissipation: positive does not mean free of oscillations.

# %%
runs["log mean"] = fv.solve(logarithmic, u0, **explicit)
print(runs["log mean"])
assert runs["log mean"].stats.minimum > 0

states = {name: (grid.x, run.last.u) for name, run in runs.items()}
states["exact"] = grid.x, np.roll(u0, grid.cells // 2)
minima = {name: (run.history.t, run.history.minimum) for name, run in runs.items()}
show(
    "lesson_2_positivity",
    panel("At t = 0.5", "x", "u", states),
    panel("Close to zero", "x", "u", states, ylim=(-0.1, 0.1)),
    panel("The smallest value", "t", "min u", minima),
)

# %% [markdown]
# ## What to vary
#
# - Try `flux="geometric"` and `"harmonic"`. The faster a mean falls to zero, the more it holds
#   back the foot of the pulse.
# - Set the background 0.02 to 0, and make the pulse a box. Can it move at all with the log mean?
#   What does `dissipation="sharp"` change?
# - Start from $0.01 + e^{-400 (x - 0.25)^2}$. The log mean closes the tap only slowly, so a cell
#   comes very close to zero, and an explicit step jumps across. Lesson 3 mends that.
