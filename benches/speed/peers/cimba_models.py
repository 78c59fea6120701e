"""cimba_models.py m1 COMPLETIONS SEED prints completions, seconds and the answer.

Cimba compiles the model in a short first run, which is not timed.
"""

import sys
import time

import cimba as cb  # type: ignore

RATE = 0.9


class Single(cb.Model):
    gap: cb.Input[float] = cb.inputs.dist.exponential(mean=1 / RATE)
    work: cb.Input[float] = cb.inputs.dist.exponential(mean=1)
    line: cb.Container
    waiting: cb.Output[float]

    @cb.process
    def source(self) -> None:
        while True:
            cb.hold(self.gap.next())
            self.line.put(1)

    @cb.process
    def desk(self) -> None:
        while True:
            self.line.get(1)
            cb.hold(self.work.next())

    @cb.on_end
    def finish(self) -> None:
        self.waiting = self.line.mean_level()


def run(completions: int, seed: int) -> tuple[float, float]:
    """The seconds taken, and the time in the system by Little's law."""
    model = Single()
    window = cb.Window(warmup=0, duration=completions / RATE)
    start = time.perf_counter()
    results = cb.Experiment(model, replications=1, window=window, seed=seed).run()
    seconds = time.perf_counter() - start
    return seconds, float(results[model].waiting.values.ravel()[0]) / RATE + 1


if __name__ == "__main__":
    run(100, 1)
    print(sys.argv[2], *run(int(sys.argv[2]), int(sys.argv[3])))
