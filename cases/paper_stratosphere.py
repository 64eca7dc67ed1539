# %% [markdown]
# # The stratosphere
#
# Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.2. A Patankar method keeps the oxygen atoms
# but not the nitrogen atoms. The claim: with those as its entropy, relaxation keeps both, and the
# solution becomes far more accurate.

# %%
from figures import entropy_panel, panel, show
from scipy.integrate import solve_ivp

import fvrelax as fv

# %% tags=["parameters"]
LAST_HOUR = 84

# %%
problem = fv.problems.stratosphere(t_end=3600.0 * LAST_HOUR)
runs = {
    "not relaxed": problem.solve(relaxation=False, save_every=1),
    "relaxed": problem.solve(save_every=1),
}
tight = {"method": "LSODA", "rtol": 1e-9, "atol": 1e-6, "max_step": 600.0}
reference = solve_ivp(problem.system.rhs, problem.t_span, problem.u0, **tight)

errors = {name: abs(run.last.u / reference.y[:, -1] - 1).max() for name, run in runs.items()}
print(f"{'':<12}{'steps':>9}{'oxygen drift':>14}{'nitrogen drift':>16}{'worst end error':>17}")
for name, run in runs.items():
    drifts = f"{run.stats.mass_drift:>14.1e}{run.stats.entropy_drift:>16.1e}"
    print(f"{name:<12}{run.stats.steps:>9,}{drifts}{errors[name]:>17.1e}")
assert runs["relaxed"].stats.entropy_drift < 1e-10 < 1e-3 < runs["not relaxed"].stats.entropy_drift
assert errors["relaxed"] < errors["not relaxed"] / 10

# %%
courses = {name: (run.t, run.u.T) for name, run in runs.items()}
courses["reference"] = reference.t, reference.y
species = []
for i, label, unit in [(1, "O", 1e8), (2, "O₃", 1e12), (4, "NO", 1e6), (5, "NO₂", 1e9)]:
    curves = {name: (t / 3600, u[i] / unit) for name, (t, u) in courses.items()}
    species.append(panel(label, "hours", f"oxygen atoms / {unit:.0e}", curves))
steps = {name: (run.history.t[1:] / 3600, run.history.dt[1:]) for name, run in runs.items()}
show(
    "paper_stratosphere",
    *species,
    entropy_panel(runs, "Nitrogen", time=("hours", 3600)),
    panel("Step size", "hours", "Δt in seconds", steps, yscale="log"),
)
