# %% [markdown]
# # The porous medium equation
#
# Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.6. The claim: Barenblatt's solution stays
# non-negative at Δt = Δx, and its entropy falls. The paper also reports γ = 1 throughout, which
# does not hold here: some steps need a smaller γ to fall by as much as their stages estimate.

# %%
import numpy as np
from figures import gamma_panel, panel, show

import fvrelax as fv

panels = []
print(f"{'':<29}{'steps':>6}{'minimum':>9}{'mass drift':>12}{'least gamma':>13}{'L1 error':>10}")
for exponent, method in [(3, fv.MPSSPRK2()), (5, fv.MPRK43I())]:
    problem = fv.problems.barenblatt(exponent=exponent)
    grid, exact = problem.system.grid, problem.exact(2.0)
    setting = f"m = {exponent}, {type(method).__name__}"
    runs = {
        "not relaxed": problem.solve(method=method, relaxation=False),
        "relaxed": problem.solve(method=method),
    }
    for name, run in runs.items():
        stats, error = run.stats, grid.dx * abs(run.last.u - exact).sum()
        figures = f"{stats.mass_drift:>12.1e}{run.history.gamma.min():>13.2f}{error:>10.1e}"
        print(f"{setting:<17}{name:<12}{stats.steps:>6}{stats.minimum:>9g}{figures}")
        assert stats.minimum >= 0
    assert (np.diff(runs["relaxed"].history.entropy) < 0).all()

    states = {name: (grid.x, run.last.u) for name, run in runs.items()} | {"exact": (grid.x, exact)}
    entropies = {name: (run.history.t, run.history.entropy) for name, run in runs.items()}
    panels += [
        panel(setting, "x", "u at t = 2", states),
        panel("Entropy", "t", "Δx Σ u²/2", entropies),
        gamma_panel({"relaxed": runs["relaxed"]}),
    ]

# %%
show("paper_porous_medium", *panels)
