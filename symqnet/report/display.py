"""What `str` and Jupyter show for our objects."""

from __future__ import annotations

from symqnet.derivation import Derivation, Text
from symqnet.model.simulation import Simulation
from symqnet.report import text_format
from symqnet.result import Result


def plain(subject: object) -> str:
    if isinstance(subject, Text):
        return text_format.cell(subject)
    if isinstance(subject, Result):
        return text_format.result(subject)
    if isinstance(subject, Simulation):
        return text_format.simulation(subject)
    return text_format.document(subject) if isinstance(subject, Derivation) else repr(subject)


def bundle(subject: object) -> dict[str, str]:
    return {"text/plain": plain(subject)}
