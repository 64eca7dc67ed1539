"""How many steps to take before returning to Python, and on how many threads."""

BATCH_SECONDS = 0.05
RETRIAL = 40  # batches between two trials of the thread count that lost


class Pacer:
    """Sizes batches so that Ctrl-C and the progress bar are served many times a second.

    If the number of threads was left open, it also keeps timing one thread against all of them:
    on a busy machine, threads that wait for one another are slower than one alone. The result of
    a run does not depend on that choice.
    """

    def __init__(self, threads: int, fixed: bool, unknowns: int) -> None:
        self.threads = threads
        self.steps = max(1, min(16, 100_000 // unknowns))
        self._seconds_per_step = dict.fromkeys({threads} if fixed else {1, threads}, 0.0)
        self._batches = 0

    def record(self, steps: int, seconds: float) -> None:
        if steps == 0:
            return
        self._batches += 1
        timings = self._seconds_per_step
        timings[self.threads] = max(seconds / steps, 1e-9)
        self.steps = max(1, min(8 * self.steps, int(BATCH_SECONDS / timings[self.threads])))
        if len(timings) > 1 and self._batches > 1:  # the first batch also pays for fresh memory
            best, other = sorted(timings, key=timings.__getitem__)
            self.threads = other if self._batches % RETRIAL == 0 else best
            if self.threads == other or not timings[best]:
                self.steps = max(1, self.steps // 4)
