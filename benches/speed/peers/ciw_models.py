"""ciw_models.py MODEL COMPLETIONS SEED prints completions, seconds and the answer.

It runs to the time at which that many completions are expected. Ciw has no closed
networks, so m2 lets in one batch of 8 that never leaves.
"""

import math
import sys
import time
from typing import Any

import ciw  # type: ignore

Exp = ciw.dists.Exponential
COMPLETION_RATES = {"m1": 0.9, "m2": 39.9, "m3": 40.0}


def m1() -> Any:
    network = ciw.create_network(
        arrival_distributions=[Exp(0.9)],
        service_distributions=[Exp(1.0)],
        number_of_servers=[1],
    )
    return ciw.Simulation(network)


def m2() -> Any:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, math.inf]), None, None],
        batching_distributions=[ciw.dists.Deterministic(8)] * 3,
        service_distributions=[Exp(20.0), Exp(1 / 0.22), Exp(1 / 0.019)],
        number_of_servers=[math.inf, 1, 1],
        routing=[[0.0, 0.1, 0.9], [1.0, 0.0, 0.0], [1.0, 0.0, 0.0]],
    )
    return ciw.Simulation(network, node_class=[ciw.PSNode, ciw.Node, ciw.Node])


def m3() -> Any:
    onward = [ciw.routing.Direct(to=node) for node in range(2, 51)]
    network = ciw.create_network(
        arrival_distributions=[Exp(0.8)] + [None] * 49,
        service_distributions=[ciw.dists.Gamma(2, 0.5) for _ in range(50)],
        number_of_servers=[1] * 50,
        routing=ciw.routing.NetworkRouting(routers=[*onward, ciw.routing.Leave()]),
    )
    return ciw.Simulation(network)


def main(model: str, completions: int, seed: int) -> None:
    ciw.seed(seed)
    simulation = {"m1": m1, "m2": m2, "m3": m3}[model]()
    start = time.perf_counter()
    simulation.simulate_until_max_time(completions / COMPLETION_RATES[model])
    seconds = time.perf_counter() - start
    records = simulation.get_all_records()
    first = [record for record in records if record.node == 1]
    timed = records if model == "m2" else first
    total = sum(record.exit_date - record.arrival_date for record in timed)
    print(len(records), seconds, total / len(first))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
