"""simpy_models.py MODEL COMPLETIONS SEED prints completions, seconds and the answer.

Servers are processes that read a Store. SimPy has no processor sharing, so it is
written here, by virtual time.
"""

import heapq
import random
import sys
import time
from collections.abc import Callable, Generator
from typing import Any

import simpy  # type: ignore

# A job is the time at which it was born.
Receiver = Callable[[float], object]
Process = Generator[Any, Any, None]
expo = random.expovariate


class Run:
    def __init__(self, completions: int) -> None:
        self.env = simpy.Environment()
        self.stop = self.env.event()
        self.left = completions
        self.timed = 0
        self.total = 0.0

    def complete(self) -> None:
        self.left -= 1
        if self.left == 0:
            self.stop.succeed()

    def record(self, born: float) -> None:
        self.timed += 1
        self.total += self.env.now - born

    def source(self, rate: float, out: Receiver) -> None:
        def arrive() -> Process:
            while True:
                yield self.env.timeout(expo(rate))
                out(self.env.now)

        self.env.process(arrive())

    def fcfs(self, service: Callable[[], float], out: Receiver) -> Receiver:
        store = simpy.Store(self.env)

        def serve() -> Process:
            while True:
                job = yield store.get()
                yield self.env.timeout(service())
                self.complete()
                out(job)

        self.env.process(serve())
        return store.put

    def shared(self, service: Callable[[], float], out: Receiver) -> Receiver:
        env = self.env
        tags: list[tuple[float, float]] = []
        virtual, last = 0.0, 0.0
        timer: Any = None

        def arm() -> None:
            nonlocal timer, last
            last = env.now
            if tags:
                timer = env.timeout(max(0.0, tags[0][0] - virtual) * len(tags))
                timer.callbacks.append(fire)

        def fire(event: object) -> None:
            nonlocal virtual
            if event is timer:
                virtual, job = heapq.heappop(tags)
                arm()
                self.complete()
                out(job)

        def put(job: float) -> None:
            nonlocal virtual
            if tags:
                virtual += (env.now - last) / len(tags)
            heapq.heappush(tags, (virtual + service(), job))
            arm()

        return put


def m1(run: Run) -> None:
    run.source(0.9, run.fcfs(lambda: expo(1.0), run.record))


def m2(run: Run) -> None:
    def back(born: float) -> None:
        run.record(born)
        cpu(run.env.now)

    slow = run.fcfs(lambda: expo(1 / 0.22), back)
    fast = run.fcfs(lambda: expo(1 / 0.019), back)
    cpu: Receiver = run.shared(
        lambda: expo(20.0), lambda job: (slow if random.random() < 0.1 else fast)(job)
    )
    for _ in range(8):
        cpu(0.0)


def m3(run: Run) -> None:
    def service() -> float:
        return expo(2.0) + expo(2.0)

    def leave_first(born: float) -> None:
        run.record(born)
        rest(born)

    rest: Receiver = float
    for _ in range(49):
        rest = run.fcfs(service, rest)
    run.source(0.8, run.fcfs(service, leave_first))


def main(model: str, completions: int, seed: int) -> None:
    random.seed(seed)
    run = Run(completions)
    {"m1": m1, "m2": m2, "m3": m3}[model](run)
    start = time.perf_counter()
    run.env.run(run.stop)
    print(completions, time.perf_counter() - start, run.total / run.timed)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
