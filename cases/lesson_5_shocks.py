# %% [markdown]
# # Lesson 5. Shocks need dissipation
#
# Burgers' equation, $u_t + (u^2/2)_x = 0$, steepens $u = \sin x$ into a shock at $t = 1$. For the
# entropy $u^2/2$, Tadmor's condition gives the flux
#
# $$F = \frac{u_L^2 + u_L u_R + u_R^2}{6},$$
#
# and that is all that `ScalarLaw` needs.

# %%
import numpy as np
from figures import panel, show
from scipy.optimize.elementwise import find_root

import fvrelax as fv

grid = fv.Grid(0.0, 2 * np.pi, cells=200)


def burgers(dissipation):
    def flux(left, right):
        return (left * left + left * right + right * right) / 6

    functions = flux, lambda u: u * u / 2, lambda u: u, lambda u: abs(u)
    return fv.ScalarLaw(grid, *functions, dissipation=dissipation, positive=False)


def exact(t):
    """u is constant along x = ξ + t sin ξ. By symmetry the shock stands at π."""
    x = np.minimum(grid.x, 2 * np.pi - grid.x)
    foot = find_root(lambda xi, x: xi + t * np.sin(xi) - x, (0.0, x), args=(x,)).x
    return np.sign(np.pi - grid.x) * np.sin(foot)


def error(run, k):
    return grid.dx * abs(run.u[k] - exact(run.t[k])).sum()


# %% [markdown]
# ## Conserving the entropy fails
#
# It is right while the solution is smooth. But a shock destroys entropy, and a scheme that may not
# do so has to keep it somewhere: in waves two cells long.

# %%
options = {"u0": np.sin(grid.x), "t_span": (0.0, 2.0), "t_eval": [0.5, 2.0]}
runs = {"no dissipation": fv.solve(burgers(None), **options)}
kept = runs["no dissipation"]
print(f"no dissipation: L1 error {error(kept, 0):.1e} before the shock, {error(kept, 1):.1e} after")
assert kept.stats.entropy_drift < 1e-13
assert error(kept, 0) < 1e-3 < 0.3 < error(kept, 1)

# %% [markdown]
# ## Let it fall
#
# With $\lambda$ for the wave speed and $[u]$ for the jump across a face, use the flux
#
# $$F - \frac{\lambda}{2}\,[u].$$
#
# Each face then adds $-\frac{\lambda}{2} [w] [u]$ to the entropy, which is never positive if the
# entropy is convex. That is `"rusanov"`, of first order. `"limited"` scales the term by a number in
# $[0, 1]$ that is small where $u$ is smooth.

# %%
for dissipation in ("rusanov", "limited"):
    run = runs[dissipation] = fv.solve(burgers(dissipation), **options)
    print(f"{dissipation}: L1 error {error(run, 0):.1e} before, {error(run, 1):.1e} after")
    assert np.diff(run.history.entropy).max() < 1e-13
assert error(runs["limited"], 1) < error(runs["rusanov"], 1) < error(kept, 1) / 3

# %% [markdown]
# ## The same in water
#
# The entropy of shallow water is its energy, and a bore turns some of that into turbulence.

# %%
depths, misses = {}, {}
for name, dissipation in zip(runs, (None, "rusanov", "limited"), strict=True):
    dam = fv.problems.dam_break(cells=200, dissipation=dissipation)
    x, depth = dam.system.grid.x, dam.solve().last.u[0]
    depths[name], misses[name] = (x, depth), np.diff(depth).max()
    print(f"dam break, {name}: the depth rises by up to {misses[name]:.1e} from cell to cell")
assert misses["limited"] < 0.01 < 0.1 < misses["no dissipation"]  # the exact one only falls

states = {name: (grid.x, run.u[1]) for name, run in runs.items()} | {"exact": (grid.x, exact(2.0))}
entropies = {name: (run.history.t, run.history.entropy) for name, run in runs.items()}
show(
    "lesson_5_shocks",
    panel("Burgers at t = 2", "x", "u", states),
    panel("Its entropy", "t", "Δx Σ u²/2", entropies),
    panel("A dam break at t = 1", "x", "depth", depths | {"exact": (x, dam.exact(1.0)[0])}),
)

# %% [markdown]
# ## What to vary
#
# - Double the cells. Which errors fall, and at what order? Does the ringing get any smaller?
# - A shock destroys entropy at the rate $|[u]|^3/12$. Check the slope at $t = 2$.
# - Add `"sharp"`, which is of fifth order. How many cells does `"limited"` need for its error?
# - Run `fv.problems.dry_dam_break` with and without dissipation, and read the error message.
