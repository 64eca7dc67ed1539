# %% [markdown]
# # Lesson 9. A step of Lax-Wendroff type can gain entropy
#
# Lax and Wendroff reach second order with one flux for each face and step. For Burgers' equation,
# $f = u^2/2$, and with $\lambda = \Delta t/\Delta x$, it is
#
# $$F = \{f\} - \frac{\lambda}{2} \{u\}^2 [u],$$
#
# where braces are the mean of the two cells, and brackets their jump. Take the entropy $u^2/2$,
# whose flux is $u^3/3$. A step's *budget* is the old total of entropy, plus what came in.
#
# ## The step fails in a rarefaction
#
# Two streams part. The jump between them should open into a fan.

# %%
import numpy as np
from figures import panel, show
from scipy.optimize import brentq

import fvrelax as fv

grid = fv.Grid(-1.0, 1.0, cells=100)
x, dx, dt, steps = grid.x, grid.dx, 0.8 * grid.dx, 30


def entropy(u):
    return dx * np.sum(u**2) / 2


def lax_wendroff(u):
    left, right = np.r_[u[0], u], np.r_[u, u[-1]]
    flux = (left**2 + right**2) / 4 - dt / dx / 8 * (left + right) ** 2 * (right - left)
    return u - dt / dx * np.diff(flux)


def march(mend):
    """The last state, and by how much each step ended above its budget."""
    u, gains = np.sign(x), []
    for _ in range(steps):
        budget = entropy(u) + dt * (u[0] ** 3 - u[-1] ** 3) / 3
        u = mend(lax_wendroff(u), budget)
        gains.append(entropy(u) - budget)
    return u, np.array(gains)


plain, gains = march(lambda u, budget: u)
assert np.array_equal(plain, np.sign(x))
np.testing.assert_allclose(gains, dt * 2**3 / 12)

# %% [markdown]
# The jump stands still for ever: it is a shock that nature does not allow. To see why, compare $F$
# with the flux of lesson 1 that conserves this entropy. The mean $\{f\}$ exceeds it by $[u]^2/12$,
# so a face makes entropy at the rate $[u]^3/12$, which is positive wherever the flow spreads out.
# The second term of $F$ damps, but it is small where the wave is slow, and here it is zero.
#
# ## Relax in space
#
# Lesson 4 stretched the step in time. That cannot help here, since a step of any length leaves the
# jump as it is. So move the new state along a direction that surely dissipates: let neighbours mix,
# most of all across the largest jumps. For $\sigma \le 1$ each new value is an average of old ones,
# so mixing keeps mass and positivity. Take the least $\sigma$ that meets the budget.


# %%
def relax(u, budget):
    while entropy(u) > budget + 1e-14:
        jumps = np.diff(np.pad(u, 1, "edge"))
        direction = np.diff(jumps**3 / np.max(jumps**2)) / 4

        def excess(sigma, u=u, direction=direction):
            return entropy(u + sigma * direction) - budget

        u = u + (1.0 if excess(1.0) > 0 else brentq(excess, 0, 1, xtol=1e-15)) * direction
    return u


relaxed, relaxed_gains = march(relax)
exact = np.clip(x / (steps * dt), -1, 1)
assert relaxed_gains.max() <= 1e-14
assert abs(relaxed - exact).sum() < 0.1 * abs(plain - exact).sum()

# %% [markdown]
# ## The same in fvrelax
#
# `OneStep` damps slow waves too, so it has no false shocks of this size. Small gains remain, and it
# relaxes them in this way. Here two streams of gas part.

# %%
made = {}
for name, relaxation in (("not relaxed", False), ("relaxed", True)):
    run = fv.problems.double_rarefaction().solve(method="OneStep", relaxation=relaxation)
    made[name] = run.history.step[1:], 1e6 * np.diff(run.history.entropy - run.history.entropy_in)
print(f"{run.stats.relaxed_steps} of {run.stats.steps} steps needed relaxing")
assert made["relaxed"][1].max() < 1e-7 < 1 < made["not relaxed"][1].max()

count = np.arange(1, steps + 1)
states = {"not relaxed": (x, plain), "relaxed": (x, relaxed), "exact": (x, exact)}
budgets = {"not relaxed": (count, gains), "relaxed": (count, relaxed_gains)}
show(
    "lesson_9_one_step",
    panel("Burgers: a false shock", "x", "u", states),
    panel("Burgers: above the budget", "step", "entropy made in the step", budgets),
    panel("OneStep on the gas", "step", "entropy made, in millionths", made, ylim=(-4, 4)),
)

# %% [markdown]
# ## What to vary
#
# - Start from `-np.sign(x)`, a true shock. Does any step need relaxing? Is the result free of
#   wiggles? What does that say about a bound on one total?
# - Mix with the same weight at every face, and add a smooth bump far from the jump. What happens to
#   the bump?
# - Refine the grid. How does the error of the relaxed fan fall?
