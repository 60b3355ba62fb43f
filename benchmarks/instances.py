"""Projects for the benchmarks: the files of a folder, or look-alikes that need no download."""

import random
from pathlib import Path

import symqnet
from symqnet import Project

# For each file that a benchmark names: the activities, the predecessors of each, and how far back they may lie.
SHAPES = {
    "j301_1": (30, 2, 17),
    "j3020_1": (30, 2, 11),
    "j6042_6": (60, 3, 17),
    "j6043_1": (60, 3, 20),
    "j6029_1": (60, 2, 21),
    "j601_1": (60, 2, 32),
    "j1201_1": (120, 2, 50),
}


def project(durations: list[object], after: list[list[int]]) -> Project:
    rows = enumerate(zip(durations, after, strict=True))
    return Project(activities={f"x{i}": {"duration": d, "after": [f"x{j}" for j in own]} for i, (d, own) in rows})


def precedence(size: int, count: int, reach: int, seed: int = 0) -> list[list[int]]:
    generator = random.Random(seed)
    draws = ([i - generator.randint(1, reach) for _ in range(count)] for i in range(size))
    return [sorted({j for j in own if j >= 0}) for own in draws]


def load(folder: Path | None, name: str) -> Project:
    """The PSPLIB file of that name or, with no folder, a random project with durations 1 to 10 in its place."""
    if folder:
        return symqnet.load(folder / f"{name}.sm")
    generator = random.Random(name)
    size, count, reach = SHAPES.get(name) or (30, 2, generator.randint(7, 15))
    return project([generator.randint(1, 10) for _ in range(size)], precedence(size, count, reach, generator.random()))


def survey(folder: Path | None) -> list[str]:
    """The names of the 30-activity projects."""
    if folder:
        return sorted((path.stem for path in folder.glob("j30*.sm")), key=lambda name: (len(name), name))
    return [f"random{i}" for i in range(1, 7)]


def irreducible(durations: list[object], states: int, seed: int = 0) -> Project:
    """A random project with exactly so many states that splits neither in series nor in parallel."""
    generator = random.Random(seed)
    while True:
        density = generator.uniform(0.1, 0.6)
        after = [[j for j in range(i) if generator.random() < density] for i in range(len(durations))]
        network = (model := project(durations, after))._network
        if len(network.series_parts()) == len(network.parallel_parts()) == 1 and model.state_count() == states:
            return project(durations, after)
