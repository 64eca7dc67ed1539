# %% [markdown]
# # Lesson 6. Keeping every invariant is not being right
#
# A gentle sound wave runs through a ring of gas. The flux conserves entropy, the Patankar method
# keeps mass and positivity, and relaxation keeps the entropy. Yet this is what a fine
# grid gives, and its error is far larger than that of a coarse one:
#
# ![The error falls and then jumps, and the finest grid is full of noise](../docs/images/noise.png)
#
# ## Refining the grid fails

# %%
import warnings

from figures import panel, show

import fvrelax as fv

# %% tags=["parameters"]
CELLS = [256, 512, 1024, 2048, 4096]

# %%


def study(name, dissipation=None, **options):
    """The largest density error on each grid; and the error and the run on the finest."""
    largest = []
    for cells in CELLS:
        problem = fv.problems.euler_wave(cells=cells, dissipation=dissipation)
        run = problem.solve(**options)
        error = run.last.u[0] - problem.exact(run.last.t)[0]
        largest.append(abs(error).max())
    print(f"{name:<22}", *(f"{e:8.1e}" for e in largest))
    return largest, (problem.system.grid.x, error), run


print(f"{'cells':<22}", *(f"{cells:8}" for cells in CELLS))
errors = {}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", fv.StabilityWarning)
    errors["MPRK22"], noise, run = study("MPRK22, CFL 0.5", method=fv.MPRK22(), cfl=0.5)
    errors["MPRK43I"], *_ = study("MPRK43I", method=fv.MPRK43I())
assert errors["MPRK22"][-1] > 10 * errors["MPRK22"][0]

# %% [markdown]
# The error falls at second order, and then jumps by orders of magnitude. The flux leaves short
# waves undamped, and the Patankar weights amplify them by a fraction of a percent in each step. A
# finer grid takes more steps, until rounding errors have had the time to grow into sight.
#
# Relaxation cannot prevent it. It controls one number, and pays for the noise's entropy out of the
# wave's. So the run's summary is spotless, and only fvrelax's warning gives it away.

# %%
assert run.stats.minimum > 0.9
assert max(run.stats.mass_drift, run.stats.entropy_drift) < 1e-13
assert any(warning.category is fv.StabilityWarning for warning in caught)

# %% [markdown]
# ## Two remedies
#
# Far from vacuum, the weights are not needed. `patankar="when_needed"`, the default for this
# system, takes the underlying explicit step whenever that is safely positive; being of third order,
# it damps short waves slightly. Or keep the weights, and add a dissipation that only short waves
# feel.

# %%
errors["when_needed"], clean, _ = study("MPRK43I, when_needed")
errors["smooth"], *_ = study("MPRK22, 0.5, smooth", "smooth", method=fv.MPRK22(), cfl=0.5)
for remedy in ("when_needed", "smooth"):
    assert 3.8 < errors[remedy][-2] / errors[remedy][-1] < 4.2

# %%
print(f"\nThe noisy run: {run}\n\nfvrelax warned: {caught[0].message}")
curves = {name: (CELLS, values, "o-") for name, values in errors.items()}
finest = {"MPRK22": noise, "when_needed": (*clean, "C2")}
axes = {"xscale": "log", "yscale": "log", "xticks": CELLS, "xticklabels": CELLS}
show(
    "lesson_6_fine_grids",
    panel("Convergence, and its end", "cells", "largest error", curves, **axes),
    panel(f"On {CELLS[-1]:,} cells", "x", "density error", finest),
)

# %% [markdown]
# ## What to vary
#
# - Lower `cfl` to 0.25. The growth in a step goes roughly as its fourth power: on what grid do you
#   expect the noise now?
# - Stay on 512 cells and run for longer (`t_end` up to 3). Is it the cells or the steps that count?
# - Try `fv.MPRK22(patankar="when_needed")`. Why does this remedy need third order?
