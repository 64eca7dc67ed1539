# %% [markdown]
# # Lotka-Volterra
#
# Izgin, Ranocha and Shu, arXiv:2604.02308, section 4.1. The claim: relaxation keeps the orbit
# closed, and the error then grows linearly in time instead of quadratically.

# %%
import numpy as np
from figures import entropy_panel, gamma_panel, panel, show
from scipy.integrate import solve_ivp

import fvrelax as fv

problem = fv.problems.lotka_volterra()
paper = {"method": fv.MPRK22(), "dt": 1.0, "save_every": 1}
runs = {
    "not relaxed": problem.solve(**paper, relaxation=False),
    "relaxed": problem.solve(**paper, relaxation=fv.Relaxation("patankar_frozen", "newton")),
    "relaxed, default update": problem.solve(**paper),
}
print(f"{'MPRK22, dt = 1':<24}{'steps':>6}{'entropy drift':>15}{'largest u':>11}")
for name, run in runs.items():
    print(f"{name:<24}{run.stats.steps:>6}{run.stats.entropy_drift:>15.1e}{run.u.max():>11.2f}")
assert runs["relaxed"].stats.entropy_drift < 1e-13 < 0.1 < runs["not relaxed"].stats.entropy_drift

# %% [markdown]
# At Δt = 1 the phase is lost within a few periods, and an error as large as the orbit has no
# slope to fit. The growth laws show with a method and a step that keep the error small.
# The reference is one period from SciPy, repeated. The slopes are fitted beyond t = 1000.

# %%
tight = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-13, "dense_output": True}
lap = solve_ivp(problem.system.rhs, (0, 6), problem.u0, events=lambda t, u: u[1] - 2, **tight)
period = lap.t_events[0][-1]

long = fv.problems.lotka_volterra(t_end=4000.0)
times = np.geomspace(10, 4000, 41)
errors, slopes = {}, {}
for name, relaxation in {"not relaxed": False, "relaxed": True}.items():
    run = long.solve(method=fv.MPRK43I(), dt=0.005, relaxation=relaxation, save_every=20)
    worst = np.maximum.accumulate(abs(run.u - lap.sol(run.t % period).T).max(axis=1))
    errors[name] = times, np.interp(times, run.t, worst)
    slopes[name] = np.polyfit(*np.log(errors[name])[:, times > 1000], 1)[0]
    print(f"MPRK43I, dt = 0.005, {name}: error {worst[-1]:.1e}, growing as t^{slopes[name]:.2f}")
assert abs(slopes["relaxed"] - 1) < 0.1
assert abs(slopes["not relaxed"] - 2) < 0.2

# %%
del runs["relaxed, default update"]
orbits = {name: (*run.u.T, ".") for name, run in runs.items()}
orbits["reference"] = lap.sol(np.linspace(0, period, 200))
show(
    "paper_lotka_volterra",
    panel("MPRK22, Δt = 1", "prey", "predators", orbits, xscale="log", yscale="log"),
    entropy_panel(runs),
    panel("MPRK43I, Δt = 0.005", "t", "largest error so far", errors, xscale="log", yscale="log"),
    gamma_panel({"relaxed": runs["relaxed"]}),
    columns=2,
)
