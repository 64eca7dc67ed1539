# %% [markdown]
# # Lesson 3. The Patankar trick: positive at any step size
#
# Write a conservative scheme as flows $p_{ij} \ge 0$, from cell $j$ into cell $i$:
#
# $$u_i' = \sum_j (p_{ij} - p_{ji}).$$
#
# `production_matrix` returns them. If nothing flows out of an empty cell, the exact solution of
# these ODEs stays positive.
#
# ## An explicit step fails
#
# It takes $\Delta t\,p_{ji}$ out of cell $i$, whether or not that much is there.

# %%
import numpy as np
from figures import panel, show

import fvrelax as fv

np.set_printoptions(precision=3, suppress=True, linewidth=100)
grid = fv.Grid(0.0, 1.0, cells=8)
system = fv.Advection(grid, flux="log")
u = np.array([0.01, 0.01, 0.02, 1.0, 1.0, 0.02, 0.01, 0.01])
flow = system.production_matrix(0.0, u).toarray()
dt = 0.5 * grid.dx


def euler(dt):
    return u + dt * (flow.sum(axis=1) - flow.sum(axis=0))


print("explicit Euler:", euler(dt))
assert euler(dt).min() < 0

# %% [markdown]
# ## Weigh each flow by what is left of its donor
#
# Call the new state $v$, and multiply $p_{ij}$ by $v_j/u_j$:
#
# $$v_i = u_i + \Delta t \sum_j \left(p_{ij} \frac{v_j}{u_j} - p_{ji} \frac{v_i}{u_i}\right).$$
#
# The weight is $1 + O(\Delta t)$, so the step is still consistent, and a cell that runs low
# throttles its own outflow. Both ends of a flow see the same weight, so mass is kept (Burchard,
# Deleersnijder and Meister, Appl. Numer. Math. 47, 2003). The new state appears only linearly, so
# the step is a system $Mv = u$:


# %%
def matrix(dt):
    return np.eye(len(u)) + dt * (np.diag(flow.sum(axis=0)) - flow) / u


def patankar(dt):
    return np.linalg.solve(matrix(dt), u)


print(matrix(dt))
print("Patankar:", patankar(dt))

# %% [markdown]
# The diagonal is positive, nothing else is, and every column sums to 1. The sums keep the mass.
# With the signs they make $M$ an M-matrix, whose inverse has no negative entry. Nothing in that
# depends on $\Delta t$. This step is the method `MPE`:

# %%
np.testing.assert_allclose(matrix(dt).sum(axis=0), 1, rtol=1e-14)
assert np.linalg.inv(matrix(dt)).min() >= 0
np.testing.assert_allclose(fv.step(system, u, 0.0, dt, method=fv.MPE()).u, patankar(dt), rtol=1e-13)

# %% [markdown]
# Methods of higher order weigh every stage like this, with better denominators than $u_j$.

# %%
cfl = np.geomspace(1e-2, 1e6, 49)
minima = {"explicit Euler": (cfl, [euler(c * grid.dx).min() for c in cfl])}
for method in (fv.MPE(), fv.MPRK22(), fv.MPRK43I()):
    states = [fv.step(system, u, 0.0, c * grid.dx, method=method, relaxation=False).u for c in cfl]
    minima[type(method).__name__] = cfl, np.min(states, axis=1)
    assert np.min(states) > 0
    np.testing.assert_allclose(np.sum(states, axis=1), u.sum(), rtol=1e-13)

minima["zero"] = cfl, 0 * cfl, "k:"
steps = {"explicit Euler": euler(dt), "MPE": patankar(dt), "before": u}
show(
    "lesson_3_patankar",
    panel("One step at CFL 0.5", "x", "u", {name: (grid.x, v, "o-") for name, v in steps.items()}),
    panel("One step of any size", "CFL number", "min u", minima, xscale="log", ylim=(-0.02, 0.02)),
)

# %% [markdown]
# ## What to vary
#
# - Print `patankar(1e6)`. It is positive and has the right mass. Is it accurate?
# - Weigh the losses only, as Patankar first did. What happens to the column sums?
# - Compare the mass of `patankar(1e15)` with that of `fv.step`. An ordinary solver subtracts
#   large numbers here; the one in `fvrelax/_linear` never subtracts.
