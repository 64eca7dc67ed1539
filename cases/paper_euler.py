# %% [markdown]
# # The isothermal Euler equations
#
# Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.5. The claim: the relaxed method keeps the
# density positive and the entropy constant, as the flux does. With no dissipation the jump rings;
# that is the flux's doing, and `dissipation="sharp"` is the cure.

# %%
from figures import entropy_panel, gamma_panel, panel, show

import fvrelax as fv

problem = fv.problems.euler_riemann()
grid = problem.system.grid
paper = {"method": fv.MPRK22(), "dt": grid.dx, "rtol": 1e-3, "atol": 1e-3}
runs = {
    "not relaxed": problem.solve(**paper, relaxation=False),
    "relaxed": problem.solve(**paper, relaxation=fv.Relaxation("patankar_frozen", "newton")),
}

print(f"{'':<12}{'steps':>6}{'least density':>15}{'mass drift':>12}{'entropy drift':>15}")
for name, run in runs.items():
    stats = run.stats
    drifts = f"{stats.mass_drift:>12.1e}{stats.entropy_drift:>15.1e}"
    print(f"{name:<12}{stats.steps:>6}{stats.minimum:>15.4f}{drifts}")
assert runs["relaxed"].stats.minimum > 0
assert runs["relaxed"].stats.entropy_drift < 1e-13 < 1e-5 < runs["not relaxed"].stats.entropy_drift

# %%
states = [
    panel("At t = 1", "x", variable, {name: (grid.x, run.last.u[k]) for name, run in runs.items()})
    for k, variable in enumerate(["density", "momentum"])
]
gamma = gamma_panel({"relaxed": runs["relaxed"]})
show("paper_euler", *states, entropy_panel(runs), gamma, columns=2)
