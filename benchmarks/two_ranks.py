"""What a second rank gains under `OneStep`, on 1,024² cells.

    mpiexec -n 2 -bind-to core python benchmarks/two_ranks.py

Rank 0 runs the whole grid while rank 1 sleeps, and then both share it. They take turns so.
"""

import time

from mpi4py import MPI
from planes import late_quadrants, rippled_gas
from runs import later_steps
from timing import median, ratio, report

CELLS, STEPS, ROUNDS = 1024, 16, 5
OPTIONS = {"method": "OneStep", "threads": 1}


def main(world: MPI.Comm) -> None:
    rows = []
    for make in (late_quadrants, rippled_gas):
        whole, shared, one, two = make(CELLS), make(CELLS, world), [], []
        for _ in range(ROUNDS):
            if world.rank == 0:
                one.append(later_steps(whole, STEPS, **OPTIONS))
            done = world.Ibarrier()
            while not done.Test():
                time.sleep(0.01)
            two.append(later_steps(shared, STEPS, **OPTIONS))
        if world.rank == 0:
            costs = (median(times, 1e9 / CELLS**2) for times in (one, two))
            rows.append([make.__name__, *costs, ratio(one, two)])
    if rows:
        header = ["data", "one rank", f"{world.size} ranks", "speed over one rank"]
        report("two_ranks", "OneStep on 1,024² cells: ns per cell and step", header, rows)


if __name__ == "__main__":
    main(MPI.COMM_WORLD)
