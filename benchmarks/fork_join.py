"""CPU time of the exact upper bound and of the simulation. Run as `python benchmarks/fork_join.py`."""

import time
from collections.abc import Callable, Sequence

import symqnet
from symqnet import ForkJoin


def tandem(services: Sequence[object], **description: object) -> ForkJoin:
    nodes = {i + 1: {"service": service, "after": [i] if i else []} for i, service in enumerate(services)}
    return ForkJoin(nodes=nodes, **description)


def five_kinds(key: str, values: Sequence[float]) -> ForkJoin:
    return tandem([f"exp({key}={value})" for value in values] * 40)


def mixture(size: int, weight: Callable[[int, int], object]) -> ForkJoin:
    services = [{j: weight(i, j) for j in range(size)} for i in range(size)]
    return tandem(services, factors=dict.fromkeys(range(size), "exp(mean=1)"))


BOUNDS: dict[str, Callable[[], ForkJoin]] = {
    "200 nodes, rates 1, 2, 3, 4, 5": lambda: five_kinds("rate", (1, 2, 3, 4, 5)),
    "200 nodes, means 1, 2, 3, 5, 7": lambda: five_kinds("mean", (1, 2, 3, 5, 7)),
    "200 nodes, rates 0.53, 1.01, 2.37, 3.11, 7.9": lambda: five_kinds("rate", (0.53, 1.01, 2.37, 3.11, 7.9)),
    "100 Erlang nodes of 10 phases": lambda: tandem(["erlang(k=10, mean=1)"] * 100),
    "first table, as a formula in a": lambda: mixture(5, lambda i, j: "a" if i == j else "(1 - a)/4"),
    "5 nodes on 5 factors, no symmetry": lambda: mixture(5, lambda i, j: pow(i + 2, j + 1, 11)),
}


def main() -> None:
    tandem(["exp(rate=1)"] * 2).simulate(2)
    for name, build in BOUNDS.items():
        start = time.process_time()
        result = build().eval("upper_bound")
        seconds = time.process_time() - start
        print(f"upper_bound, {name}: {seconds:.2f} s, {result.status}, {result.value(10) or result.expr}")
    for name, network in {
        "ten exponential nodes in tandem": tandem(["exp(mean=1)"] * 10),
        "ten nodes on ten factors": mixture(10, lambda i, j: "1/2" if i == j else "1/18"),
        "the example assembly": symqnet.example("assembly").set(m=2),
    }.items():
        start = time.process_time()
        estimate = network.simulate(100_000)["cycle_time"]
        seconds = time.process_time() - start
        print(f"100,000 cycles, {name}: {seconds:.2f} s, [{estimate.low:.4f}, {estimate.high:.4f}]")


if __name__ == "__main__":
    main()
