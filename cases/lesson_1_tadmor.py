# %% [markdown]
# # Lesson 1. Tadmor's condition: from an entropy to its mean
#
# Advection, $u_t + u_x = 0$, only moves its data, so it keeps $\int U(u)\,dx$ for every function
# $U$. If $U$ is convex, we call that integral an *entropy*. The finite-volume scheme
#
# $$u_i' = -\frac{F(u_i, u_{i+1}) - F(u_{i-1}, u_i)}{\Delta x}$$
#
# keeps the mass whatever the flux $F$ is. Does it keep the entropy? Write $w = U'(u)$ for the
# *entropy variable*, and $[w]$ for its jump across a face. Summation by parts gives
#
# $$\frac{d}{dt}\,\Delta x \sum_\text{cells} U(u_i) = \sum_\text{faces} [w]\,F.$$
#
# On a ring, this vanishes if every term is itself the jump of some *potential* $\psi$:
#
# $$[w]\,F = [\psi].$$
#
# That is Tadmor's condition (Math. Comp. 49, 1987). For advection, $\psi = wu - U$.
#
# ## The obvious flux fails
#
# Take $U = u \log u - u$, so that $w = \log u$ and $\psi = u$, and try the average of the two
# states.

# %%
import warnings

import numpy as np
from figures import entropy_panel, panel, show

import fvrelax as fv

grid = fv.Grid(0.0, 1.0, cells=50)
u0 = 0.2 + np.exp(-60 * (grid.x - 0.4) ** 2)


def advection(flux):
    return fv.ScalarLaw(grid, flux, lambda u: u * np.log(u) - u, lambda u: np.log(u), lambda u: 1.0)


def entropy_rate(system, u):
    return grid.dx * np.log(u) @ system.rhs(0.0, u)


with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    average = advection(lambda left, right: (left + right) / 2)
print("fvrelax warns:", caught[0].message)
assert "Tadmor" in str(caught[0].message)

rough = np.random.default_rng(1).uniform(0.1, 2.0, grid.cells)
print(f"entropy rate with the average:  {entropy_rate(average, rough):.1e}")
assert abs(entropy_rate(average, rough)) > 1e-2

# %% [markdown]
# ## Solve the condition for the flux
#
# For one equation, the condition leaves no choice. The flux is the *logarithmic mean*,
#
# $$F = \frac{[\psi]}{[w]} = \frac{[u]}{[\log u]}.$$
#
# Written like that it is $0/0$ for equal states, which `fv.fluxes.log_mean` takes care of.

# %%
logarithmic = advection(lambda left, right: fv.fluxes.log_mean(left, right))
print(f"entropy rate with the log mean: {entropy_rate(logarithmic, rough):.1e}")
assert abs(entropy_rate(logarithmic, rough)) < 1e-13

# %% [markdown]
# That is a statement about space alone. Time steps add an error of their own, which shrinks with
# the step. The average's error does not, and relaxation (lesson 4) removes the steps' share.

# %%
options = {"u0": u0, "t_span": (0.0, 1.0), "cfl": 0.05}
runs = {
    "average": fv.solve(average, **options),
    "log mean": fv.solve(logarithmic, **options, relaxation=False),
    "log mean, relaxed": fv.solve(logarithmic, **options),
}
drifts = [run.stats.entropy_drift for run in runs.values()]
assert drifts[0] > 10 * drifts[1] > 1e-13 > drifts[2]

# %% [markdown]
# ## Every entropy has its own mean

# %%
entropies = {  # U and w
    "arithmetic": (lambda u: u**2 / 2, lambda u: u),
    "log": (lambda u: u * np.log(u) - u, np.log),
    "geometric": (lambda u: -np.sqrt(u), lambda u: -0.5 / np.sqrt(u)),
    "harmonic": (lambda u: 1 / u, lambda u: -1 / u**2),
}
left, right = np.geomspace(1e-6, 0.99, 400), 1.0
means = {}
for name, (U, w) in entropies.items():
    jump_of_psi = (w(right) * right - U(right)) - (w(left) * left - U(left))
    flux = jump_of_psi / (w(right) - w(left))
    np.testing.assert_allclose(flux, getattr(fv.fluxes, f"{name}_mean")(left, right), rtol=1e-10)
    means[name] = left, flux

show("lesson_1_tadmor", panel("[ψ]/[w]", "u", "F(u, 1)", means), entropy_panel(runs))

# %% [markdown]
# ## What to vary
#
# - Halve `cfl`. Which of the three drifts falls, and by what factor?
# - Double the cells. At what order does the average's drift fall?
# - Derive the flux for $U = u^4$ and give it to `ScalarLaw`. Cancel $[u]$ by hand, to avoid $0/0$.
