"""How a piece of compiled work ended. Kernels return these, and Python raises."""

OK = 0
BAD_RATE = 1  # a rate or a boundary value is negative or not finite
UNSAFE = 2  # an explicit stage lost too much of a positive variable
NOT_FINITE = 3
INACCURATE = 4  # the error estimate is too large
NO_ROOT = 5
TOO_FAR = 6  # landing would need a longer step than is allowed
CFL_EXCEEDED = 7  # an inflow became too fast for the step
CRAWLING = 8  # the steps have become too short to reach the end
EMPTIED = 9  # the minimum fell below what the system can handle
NO_PRESSURE = 10  # a stage has a pressure that is not positive
UNSOLVED = 11  # the linear system of a Patankar stage is beyond the solvers at hand
NEGATIVE = 12  # a Rosenbrock step is complete, but has a negative entry
TOO_FAST = 13  # a stage has made thin flow faster than the data allow
