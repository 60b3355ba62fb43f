"""The kinds of model, by the names that files give them."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from symqnet.errors import InputError, unknown

if TYPE_CHECKING:
    from symqnet.model.base import Model

KINDS = {
    "project": ("longest_path.project", "Project"),
    "longest-path": ("longest_path.queueing", "LongestPath"),
    "open": ("product_form.open", "OpenNetwork"),
    "closed": ("product_form.closed", "ClosedNetwork"),
    "circulant": ("circulant.model", "Circulant"),
    "fork-join": ("fork_join.model", "ForkJoin"),
}


def model_class(kind: str) -> type[Model]:
    if kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    module, name = KINDS[kind]
    return getattr(import_module(f"symqnet.{module}"), name)
