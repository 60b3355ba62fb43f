"""How models, results and derivations show themselves in a terminal or a notebook.

Python and Jupyter ask the object itself, so this is the one place where a lower layer calls `report`.
The import waits for the first call.
"""

from __future__ import annotations

from importlib import import_module


class Displayable:
    """Prints as plain text, and as mathematics in Jupyter."""

    def __str__(self) -> str:
        return import_module("symqnet.report.display").plain(self)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        return import_module("symqnet.report.display").bundle(self)
