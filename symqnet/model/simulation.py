"""The outcome of a Monte Carlo run."""

from __future__ import annotations

from dataclasses import dataclass

from symqnet.display import Displayable

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """An estimate of the quantity that `query` names, with its 95% confidence interval."""

    query: str
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Simulation(Displayable):
    """Estimates from `runs` runs. `simulation["mean"]` is the one for that query."""

    estimates: tuple[Estimate, ...]
    runs: int
    seed: int
    notes: tuple[str, ...] = ()

    def __getitem__(self, query: str) -> Estimate:
        return {estimate.query: estimate for estimate in self.estimates}[query]
