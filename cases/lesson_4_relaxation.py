# %% [markdown]
# # Lesson 4. Relaxation: one number restores the entropy
#
# Prey $u_1$ and predators $u_2$ in the Lotka-Volterra model keep the "entropy"
#
# $$\eta = \log u_1 - u_1 + 2 \log u_2 - u_2,$$
#
# and so move on a closed orbit.
#
# ## A positive method leaves the orbit
#
# Each step leaves the orbit a little, and the errors add up.

# %%
import numpy as np
from figures import entropy_panel, panel, show
from scipy.interpolate import CubicSpline

import fvrelax as fv

problem = fv.problems.lotka_volterra(t_end=60.0)
system, u0, method, dt = problem.system, problem.u0, fv.MPRK22(), 0.25
runs = {"not relaxed": problem.solve(method=method, dt=dt, relaxation=False, save_every=1)}
assert runs["not relaxed"].stats.entropy_drift > 1e-2

# %% [markdown]
# ## Stop where the step crosses the orbit
#
# Join the old state to the new by a curve $u(\gamma)$, with $u(0) = u^n$ and $u(1) = u^{n+1}$. Find
# a root of the *residual*
#
# $$r(\gamma) = \eta(u(\gamma)) - \eta(u^n),$$
#
# and take $u(\gamma)$ as the state at $t + \gamma\,\Delta t$. The root $\gamma = 0$ is of no use.
# The other one is $1 + O(\Delta t^{p-1})$ for a method of order $p$, and the order is kept.
#
# The curve is called the update, and there are four:
#
# - `"linear"` is the straight line. It keeps mass, but can turn negative beyond $\gamma = 1$.
# - `"geometric"` is the straight line in $\log u$. It is positive, but does not keep mass.
# - `"patankar"` repeats the last Patankar solve with the step $\gamma\,\Delta t$, and so has both
#   properties.
# - `"patankar_frozen"` does that with the denominators of $\gamma = 1$.

# %%
gammas = np.linspace(0, 1.1, 111)
residuals = {}
for update in ("linear", "geometric", "patankar", "patankar_frozen"):
    step = fv.step(system, u0, 0.0, dt, method=method, relaxation=fv.Relaxation(update))
    residuals[update] = gammas, [step.residual(gamma) for gamma in gammas]
    before, after = step.residual(1.0), step.residual(step.gamma)
    print(f"{update:<16} gamma = {step.gamma:.4f}   r(1) = {before:.1e}   r(gamma) = {after:.0e}")
    assert abs(after) < 1e-14 < 1e-3 < abs(before)

# %% [markdown]
# Lotka-Volterra has births and deaths. On a ring of cells the mass is fixed, and the geometric
# update's flaw shows.

# %%
ring = fv.problems.advection()
for update in residuals:
    drift = ring.solve(method=method, relaxation=fv.Relaxation(update)).stats.mass_drift
    print(f"{update:<16} mass drift {drift:.0e}")
    assert (drift > 1e-13) == (update == "geometric")

# %% [markdown]
# ## Four ways to find the root
#
# They agree on $\gamma$ and differ in cost. Each evaluation is a pass over the state and, with a
# Patankar update, a linear solve. Newton's method also needs the slope, which costs as much again.

# %%
costs, ends = {}, []
for solver in ("bisection", "regula_falsi", "secant", "newton"):
    run = problem.solve(method=method, dt=dt, relaxation=fv.Relaxation("linear", solver))
    costs[solver] = run.stats.entropy_evaluations / run.stats.steps
    ends.append(run.last.u)
    print(f"{solver:<16} {costs[solver]:4.1f} evaluations a step")
assert np.ptp(ends, axis=0).max() < 1e-9
assert costs["bisection"] > 3 * max(costs["secant"], costs["newton"])

# %%
runs["relaxed"] = problem.solve(method=method, dt=dt, save_every=1)
assert runs["relaxed"].stats.entropy_drift < 1e-13

orbits = {}
for name, run in runs.items():  # a spline joins the steps
    orbits[name] = np.exp(CubicSpline(run.t, np.log(run.u))(np.linspace(0, 60, 3000))).T
residuals["target"] = [0, 1.1], [0, 0], "k:"
show(
    "lesson_4_relaxation",
    panel("The residual of the first step", "γ", "r(γ)", residuals),
    panel("The orbit", "prey", "predators", orbits),
    entropy_panel(runs),
)

# %% [markdown]
# ## What to vary
#
# - Halve `dt` a few times. How fast does $\gamma - 1$ fall with `MPRK22`, and with `MPRK43I`? (The
#   frozen update is for `MPRK22` only.)
# - At `dt` = 1, the frozen update often has no root. What does `solve` do? See `stats.rejected`.
# - Compare the relaxed run with one at a tiny step. It is on the right orbit; is it on time?
