"""Checks on the graph of a description."""

from __future__ import annotations

import networkx as nx

from symqnet.errors import InputError, shorten


def require_acyclic(graph: nx.DiGraph, what: str) -> None:
    """Refuse a graph with a cycle, and name the cycle. `what` is the plural of its nodes."""
    if not nx.is_directed_acyclic_graph(graph):
        names = [str(edge[0]) for edge in nx.find_cycle(graph)]
        raise InputError(f"the {what} form a cycle: {shorten(' → '.join([*names, names[0]]), 400)}")
