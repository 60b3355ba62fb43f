"""Queueing-network results in closed form: derive them, verify them, embed them.

>>> import symqnet
>>> symqnet.example("bridge").set(mu=1).mean()
83/24

The public API is `__all__`. Each name loads on first use, so the command starts without SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symqnet.algebra.expressions import symbol
    from symqnet.circulant.model import Circulant
    from symqnet.derivation import Derivation
    from symqnet.errors import ApproximationWarning, SymqnetError
    from symqnet.fork_join.model import ForkJoin
    from symqnet.longest_path.project import Project
    from symqnet.longest_path.queueing import LongestPath
    from symqnet.model.base import Model
    from symqnet.product_form.closed import ClosedNetwork
    from symqnet.product_form.open import OpenNetwork
    from symqnet.readers import example, load
    from symqnet.report import render, save
    from symqnet.report.figures.plots import plot
    from symqnet.report.writers.macros import export
    from symqnet.result import Result
    from symqnet.verification import verify, verify_formula

__version__ = "0.1.0"

__all__ = [
    "ApproximationWarning",
    "Circulant",
    "ClosedNetwork",
    "Derivation",
    "ForkJoin",
    "LongestPath",
    "Model",
    "OpenNetwork",
    "Project",
    "Result",
    "SymqnetError",
    "example",
    "export",
    "load",
    "plot",
    "render",
    "save",
    "symbol",
    "verify",
    "verify_formula",
]

_HOMES = {
    "ApproximationWarning": "errors",
    "Circulant": "circulant.model",
    "ClosedNetwork": "product_form.closed",
    "Derivation": "derivation",
    "ForkJoin": "fork_join.model",
    "LongestPath": "longest_path.queueing",
    "Model": "model.base",
    "OpenNetwork": "product_form.open",
    "Project": "longest_path.project",
    "Result": "result",
    "SymqnetError": "errors",
    "example": "readers",
    "export": "report.writers.macros",
    "load": "readers",
    "plot": "report.figures.plots",
    "render": "report",
    "save": "report",
    "symbol": "algebra.expressions",
    "verify": "verification",
    "verify_formula": "verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symqnet' has no attribute {name!r}")
    return getattr(import_module(f"symqnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
