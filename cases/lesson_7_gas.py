# %% [markdown]
# # Lesson 7. A gas needs a positive pressure, and the right entropy
#
# The state of an ideal gas is its density $\rho$, momentum $m = \rho v$ and energy $E$. With the
# heat ratio $\kappa = 1.4$, its pressure and its speed of sound are
#
# $$p = (\kappa - 1)\left(E - \frac{m^2}{2\rho}\right), \qquad c = \sqrt{\kappa p/\rho}.$$
#
# The usual method is Roe's (J. Comput. Phys. 43, 1981). It splits each jump into the three waves of
# a linearised problem, and takes each wave from its upwind side. Here it is, with outflow ends.

# %%
import numpy as np
from figures import panel, show

import fvrelax as fv

grid, kappa = fv.Grid(0.0, 1.0, cells=200), 1.4
gas = fv.Euler(grid, heat_ratio=kappa, boundary="outflow")


def physical_flux(u):
    _, v, p = gas.primitive(u)
    return np.array([u[1], u[1] * v + p, (u[2] + p) * v])


def roe_step(u, dt):
    padded = np.pad(u, ((0, 0), (1, 1)), "edge")
    rho, v, p = gas.primitive(padded)
    weighted = np.sqrt(rho) * [np.ones_like(v), v, (padded[2] + p) / rho]
    sums = weighted[:, 1:] + weighted[:, :-1]
    one, v, H = sums / sums[0]  # Roe's averages of the velocity and the enthalpy
    c = np.sqrt((kappa - 1) * (H - v**2 / 2))
    speeds = np.array([v - c, v, v + c])
    waves = np.array([[one, one, one], speeds, [H - v * c, v**2 / 2, H + v * c]])
    sizes = np.linalg.solve(waves.transpose(2, 0, 1), np.diff(padded).T[..., None])[..., 0].T
    f = physical_flux(padded)
    flux = (f[:, 1:] + f[:, :-1] - (waves * abs(speeds) * sizes).sum(axis=1)) / 2
    return u - dt / grid.dx * np.diff(flux)


# %% [markdown]
# ## A positive density is not enough
#
# Let two streams part. The gas between them expands and cools, but its exact pressure stays above
# zero. In a scheme, the pressure is a small difference of two large energies, and each of those has
# an error of its own.

# %%
parting = fv.problems.double_rarefaction(cells=grid.cells)
u, dt, least = parting.u0, 0.1 * grid.dx, [0.4]
while least[-1] > 0 and len(least) < 100:
    u = roe_step(u, dt)
    least.append(gas.primitive(u).pressure.min())
print(f"Roe, step {len(least) - 1}: least density {u[0].min():.2f}, pressure {least[-1]:.3f}")
assert least[-1] < 0 < u[0].min()

# %% [markdown]
# There is no speed of sound any more, so the run is over. Patankar weights would not have helped,
# because they guard only the density. Raising the pressure to a floor would create energy.
#
# ## The admissible states form a convex set
#
# The pressure is a concave function of the state. So an average of states with $\rho > 0$ and
# $p > 0$ is again such a state. With a bound $\lambda$ on the wave speeds, Rusanov's flux moves the
# two cells of a face towards
#
# $$\bar u = \frac{u_L + u_R}{2} - \frac{f(u_R) - f(u_L)}{2\lambda},$$
#
# which is admissible. A short step is therefore an average of admissible states. `"sharp"`, the
# default for the gas, goes from Rusanov's flux towards one of fifth order only as far as that stays
# true.

# %%
sides = parting.u0[:, [0, -1]]
speed = 2 + np.sqrt(kappa * 0.4)
between = sides.mean(axis=1) - np.diff(physical_flux(sides))[:, 0] / (2 * speed)
assert min(between[0], gas.primitive(between).pressure) > 0

run = parting.solve(save_every=1)
print(f'"sharp", to the end: least pressure {run.stats.minimum_pressure:.4f}')
assert run.stats.minimum_pressure > 0
pressures = {
    "Roe": (dt * np.arange(len(least)), least, "o-"),
    "sharp": (run.t, [gas.primitive(u).pressure.min() for u in run.u]),
    "zero": ([0, 0.15], [0, 0], "k:"),
}

# %% [markdown]
# ## Keeping the energy is not enough either
#
# In a standing shock, gas enters at Mach 2 and leaves dense, hot and slow. Both sides have the same
# flux. Now swap them, so that the gas jumps from slow to fast. The fluxes still agree, so this
# *expansion shock* keeps mass, momentum and energy, and Roe's method leaves it standing for ever.

# %%
fast = gas.conserved(1.0, 2 * np.sqrt(kappa), 1.0)
slow = gas.conserved(8 / 3, 0.75 * np.sqrt(kappa), 4.5)
np.testing.assert_allclose(physical_flux(slow), physical_flux(fast))

standing = u0 = np.where(grid.x < 0.3, slow[:, None], fast[:, None])
for _ in range(150):
    standing = roe_step(standing, 0.001)
np.testing.assert_allclose(standing, u0, rtol=1e-9)

# %% [markdown]
# No gas does that. For water, the energy tells the two shocks apart (lesson 5), because a bore
# loses some. A gas turns that loss into heat, which is a part of $E$, so its energy is blind. What
# tells them apart is the second law: the physical entropy $s = \log(p/\rho^\kappa)$ of a particle
# cannot fall. The matching convex function, whose total cannot *rise*, is
#
# $$U = -\frac{\rho s}{\kappa - 1}.$$
#
# It is carried with the flux $Uv$, and it exists only where $\rho$ and $p$ are positive. fvrelax
# lets no step produce any, so the false shock opens into a rarefaction.


# %%
def entropy_flux(u):
    rho, v, p = gas.primitive(u)
    return -rho * np.log(p / rho**kappa) / (kappa - 1) * v


supplied = 0.15 * (entropy_flux(slow) - entropy_flux(fast))  # through the two ends
by_roe = gas.entropy(standing) - gas.entropy(u0) - supplied
opened = fv.solve(gas, u0, (0.0, 0.15))
produced = opened.history.entropy - opened.history.entropy[0] - opened.history.entropy_in
print(f"U produced: {by_roe:.3f} by Roe's method, {produced[-1]:.3f} by fvrelax")
assert produced.max() < 1e-13 < 0.1 < by_roe
assert abs(np.diff(opened.last.u[0])).max() < 0.2 * (slow[0] - fast[0])

densities = {"Roe": (grid.x, standing[0]), "sharp": (grid.x, opened.last.u[0])}
entropies = {"Roe": ([0, 0.15], [0, by_roe]), "sharp": (opened.history.t, produced)}
start = {"xlim": (0, 0.02), "xticks": [0, 0.01, 0.02]}
show(
    "lesson_7_gas",
    panel("Parting streams", "t", "least pressure", pressures, **start),
    panel("An expansion shock at t = 0.15", "x", "density", densities),
    panel("The entropy U that it produced", "t", "change of U, less inflow", entropies),
)

# %% [markdown]
# ## What to vary
#
# - Give Roe's method a step that is ten times shorter. Does that save the pressure?
# - Solve `double_rarefaction` with `dissipation=None`, and read the error message.
# - Put `fast` on the left and `slow` on the right. What is the sign of the production now?
# - Replace `abs(speeds)` by the largest of the three. Which method is that, and what does it cure?
