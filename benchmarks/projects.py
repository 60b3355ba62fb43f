"""Time and memory for projects. Run as `python benchmarks/projects.py [--folder PSPLIB] [TOPIC ...]`."""

import argparse
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import instances
import peers
import sympy as sp
from flint import fmpq

from symqnet import Project, SymqnetError

T = sp.Symbol("t", positive=True)


class Run(NamedTuple):
    answer: Any
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:,.0f} MB"


def _measured(job: Callable[..., tuple[Any, float]], *arguments: Any) -> Run:
    # Imports that are put off until the first answer are not part of any figure.
    instances.project([1, 2, 3], [[], [], [0]]).cdf(T)
    answer, seconds = job(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(answer, seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def fresh(job: Callable[..., tuple[Any, float]], *arguments: Any) -> Run:
    """Run the job in a process of its own, so that no cache is warm and the peak memory is the job's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, job, *arguments).result()


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> tuple[Any, float]:
    start = clock()
    return work(), clock() - start


def on_file(job: Callable[..., tuple[Any, float]], folder: Path | None, name: str, *arguments: Any) -> Any:
    return job(instances.load(folder, name), *arguments)


def exact_mean(model: Project) -> tuple[fmpq, float]:
    mean, seconds = timed(model.mean)
    return fmpq(mean.p, mean.q), seconds


def exact_distribution(model: Project, processes: int = 1) -> tuple[dict[tuple[fmpq, int], fmpq], float]:
    """F(t) by (rate, power), and the time to its SymPy expression: CPU time in one process, and else wall time."""
    if processes == 1:
        _, seconds = timed(lambda: model.cdf(T))
    else:
        with ProcessPoolExecutor(processes, get_context("fork" if sys.platform == "linux" else "spawn")) as pool:
            model = model.using(executor=pool)
            _, seconds = timed(lambda: model.cdf(T), time.perf_counter)
    return {(a, k): c for c, k, a in model._law.markov.distribution.terms()}, seconds


def checked_distribution(model: Project) -> tuple[int, float]:
    """The number of terms of F(t), whose integral must be the mean that another method finds."""
    terms, seconds = exact_distribution(model)
    assert (1 - model._law.markov.distribution).total() == exact_mean(model)[0]
    return len(terms), seconds


def queries(model: Project, options: dict[str, Any], *texts: str) -> tuple[str, float]:
    def answer(text: str) -> str:
        try:
            return f"{text} = {model.eval(text).value() or '...'}"
        except SymqnetError as error:
            return f"{text} is refused ({str(error).partition(';')[0]})"

    model = model.using(**options)
    return timed(lambda: ", ".join(map(answer, texts)))


def title(folder: Path | None, name: str) -> str:
    return f"{name if folder else 'random, ' + name} ({int(instances.load(folder, name).state_count()):,} states)"


def against(label: str, ours: Run, peer: str, theirs: Run) -> None:
    assert ours.answer == theirs.answer, f"{peer} gives another answer"
    print(f"{label}: {ours}; {peer}: {theirs}; {theirs.seconds / ours.seconds:,.1f} times faster")


def mean(folder: Path | None) -> None:
    for name in ("j301_1", "j6042_6", "j6043_1"):
        label, ours = f"exact mean, {title(folder, name)}", fresh(on_file, exact_mean, folder, name)
        if find_spec("stormpy") and name != "j6043_1":
            against(label, ours, "Storm's solve", fresh(on_file, peers.storm_mean, folder, name))
        else:
            print(f"{label}: {ours}")


def distribution(folder: Path | None) -> None:
    label, cores = f"exact F(t), {title(folder, 'j3020_1')}", os.cpu_count() or 1
    plain = fresh(on_file, peers.plain_distribution, folder, "j3020_1")
    against(label, fresh(on_file, exact_distribution, folder, "j3020_1"), "plain", plain)
    against(f"on {cores} cores, wall", fresh(on_file, exact_distribution, folder, "j3020_1", cores), "plain", plain)


def _small(peer: bool) -> tuple[sp.Expr, float]:
    model = instances.irreducible([f"exp(rate={rate})" for rate in (1, 2, 3, 4, 5, 1, 2, 3)], 27)
    cdf, seconds = peers.sympy_distribution(model, T) if peer else timed(lambda: model.cdf(T))
    return sp.expand(cdf), seconds


def small(_: Path | None) -> None:
    against("exact F(t), 27 states", fresh(_small, False), "Matrix.exp", fresh(_small, True))


def _symbolic(size: int) -> tuple[int, float]:
    model = instances.irreducible([f"exp(rate=a{i % 8})" for i in range(size)], 50)
    cdf, seconds = timed(lambda: model.cdf(T))
    return sum(node.is_Symbol for node in sp.preorder_traversal(cdf)), seconds


def symbolic(_: Path | None) -> None:
    for size in (8, 11, 14):
        run = fresh(_symbolic, size)
        print(f"F(t) in 8 symbols, {size} activities, 50 states: {run}; {run.answer:,} symbols long")


def _parts(in_series: bool) -> tuple[str, float]:
    if in_series:
        model = instances.project([1 + i % 10 for i in range(300)], [[i - 1] if i else [] for i in range(300)])
    else:
        model = instances.project([1 + i % 2 for i in range(60)], [[]] * 60)
    return queries(model, {}, "mean", "variance", "cdf(t)")


def parts(_: Path | None) -> None:
    for label, in_series in (("60 in parallel, two rates", False), ("300 in series, ten rates", True)):
        print(f"exact mean, variance and F(t), {label}: {fresh(_parts, in_series)}")


def _report(folder: Path | None, name: str, options: dict[str, Any], *texts: str) -> None:
    run = fresh(on_file, queries, folder, name, options, *texts)
    print(f"{title(folder, name)}: {run.answer}: {run}")


def numeric(folder: Path | None) -> None:
    _report(folder, "j6029_1", {"numeric": True}, "mean", "variance")
    _report(folder, "j6043_1", {"numeric": True}, "cdf(120)")
    _report(folder, "j6043_1", {"numeric": True}, "quantile(0.95)")


def refusals(folder: Path | None) -> None:
    _report(folder, "j1201_1", {}, "mean")
    _report(folder, "j6042_6", {}, "cdf(t)")


def survey(folder: Path | None) -> None:
    runs = {}
    for name in instances.survey(folder):
        runs[name] = run = fresh(on_file, checked_distribution, folder, name)
        print(f"exact F(t), {title(folder, name)}: {run}; {run.answer:,} terms")
    worst = max(runs, key=lambda name: runs[name].seconds)
    print(
        f"{len(runs)} projects: median {statistics.median(run.seconds for run in runs.values()):.3g} s, "
        f"worst {runs[worst].seconds:.3g} s ({worst}), at most {max(run.megabytes for run in runs.values()):,.0f} MB"
    )


TOPICS = {topic.__name__: topic for topic in (mean, distribution, small, symbolic, parts, numeric, refusals, survey)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"of {', '.join(TOPICS)}; by default all")
    parser.add_argument("--folder", type=Path, help="of PSPLIB .sm files; without it, random projects stand in")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(TOPICS):
        parser.error(f"unknown topic {unknown.pop()!r}")
    sys.stdout.reconfigure(line_buffering=True)
    for name in arguments.topics or TOPICS:
        TOPICS[name](arguments.folder)


if __name__ == "__main__":
    main()
