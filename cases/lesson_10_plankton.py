# %% [markdown]
# # Lesson 10. Why plankton go negative
#
# In a marine food chain, nutrients $N$ feed phytoplankton $P$, which feed zooplankton, and both
# die into detritus. The uptake of nutrients is
#
# $$\frac{N}{K + N} P, \qquad K = 0.01.$$
#
# It vanishes with $N$, so the exact $N$ stays positive. But $K$ is tiny: the plankton eat at full
# speed until almost nothing is left.
#
# ## The classical Runge-Kutta method fails

# %%
import numpy as np
from figures import panel, show

import fvrelax as fv

problem = fv.problems.npzd(t_end=3.0)
dt = 0.1
times = dt * np.arange(31)
mass = problem.u0.sum()


def runge_kutta(mend):
    rhs, states = problem.system.rhs, [problem.u0]
    for t in times[:-1]:
        u = states[-1]
        k1 = rhs(t, u)
        k2 = rhs(t + dt / 2, mend(u + dt / 2 * k1))
        k3 = rhs(t + dt / 2, mend(u + dt / 2 * k2))
        k4 = rhs(t + dt, mend(u + dt * k3))
        states.append(mend(u + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)))
    return np.array(states)


runs = {"classical": runge_kutta(lambda u: u)}
assert runs["classical"][-1, 0] < -1
np.testing.assert_allclose(runs["classical"].sum(axis=1), mass)

# %% [markdown]
# One step takes more nutrients than there are. Nothing brings them back: below $-K$, the quotient
# $N/(K + N)$ is near 1 again, so the plankton go on feeding on a debt. Mass is kept all the while.
# Near $N = 0$ the nutrients decay at the rate $P/K$, about 800, so just there an explicit step
# would have to be a few thousandths long.
#
# ## Clipping fails too
#
# Setting negative values to zero hides the debt, but what was eaten stays eaten. Mass appears from
# nowhere.

# %%
runs["clipped"] = runge_kutta(lambda u: u.clip(0))
assert runs["clipped"][-1].sum() > 1.01 * mass

# %% [markdown]
# ## Throttle the flow at both ends
#
# The weights of lesson 3 scale the uptake by the share of the nutrients that is left, for the
# nutrients and for the plankton alike. The same step is then positive and keeps the mass.

# %%
runs["Patankar"] = problem.solve(method="MPRK43I", dt=dt, t_eval=times).u
reference = problem.solve(rtol=1e-8, t_eval=times).u
assert runs["Patankar"].min() > 0
np.testing.assert_allclose(runs["Patankar"].sum(axis=1), mass, rtol=1e-13)
np.testing.assert_allclose(runs["Patankar"][-1, 1], reference[-1, 1], rtol=0.01)

# %% [markdown]
# On a grid, each cell runs out at its own time, so every step would meet this corner somewhere.
# `fv.Species` takes the same rates and keeps each cell positive; see `fv.problems.plankton_column`.


# %%
def curves(pick):
    return {name: (times, pick(u)) for name, u in (runs | {"reference": reference}).items()}


show(
    "lesson_10_plankton",
    panel("Nutrients", "t", "N", curves(lambda u: u[:, 0]), ylim=(-5, 8.5)),
    panel("Phytoplankton", "t", "P", curves(lambda u: u[:, 1]), ylim=(0, 16)),
    panel("Mass", "t", "sum of all four", curves(lambda u: u.sum(axis=1))),
)

# %% [markdown]
# ## What to vary
#
# - Halve `dt` until the classical method stays positive. How many steps does it then take?
# - Give `problem.system.rhs` to SciPy's `solve_ivp` with `rtol=0.1`. Does error control see the
#   corner? Does it report success?
# - Take Patankar steps of `dt=1`. They are positive and keep the mass. Is the bloom on time?
