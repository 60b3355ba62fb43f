"""Routing, and the traffic equations α_j = ν_j + Σ α_k p(k, j) (Ferreira, equations (2.2) and (3.4))."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import networkx as nx
import sympy as sp
from flint import fmpq_mat

from symqnet import limits
from symqnet.algebra.fields import RATIONALS, Element, Field, field_for, tidy
from symqnet.errors import InputError, UnsupportedError
from symqnet.model.section import Section, known_name
from symqnet.model.values import known_sign, shown
from symqnet.progress import track

# For each station, the positive probabilities of going to each other.
Routing: TypeAlias = Mapping[str, Mapping[str, sp.Expr]]

_MOST_DENSE = 500


def read_routing(stations: Mapping[str, Section]) -> tuple[Routing, dict[str, sp.Expr]]:
    """The routing, and for each station what its row leaves of 1."""
    routing, leaving = {}, {}
    for name, station in stations.items():
        row = station.section("routing", {})
        with row.at():
            for target in row:
                known_name(target, "station", stations)
        probabilities = {target: row.number(target, "probability") for target in row}
        total = sp.Add(*probabilities.values())
        rest = tidy(1 - total, [1 - total])
        direction = known_sign(rest)
        if direction == -1:
            with row.at():
                raise InputError(f"the probabilities sum to {shown(total)}, which is more than 1")
        routing[name] = {target: p for target, p in probabilities.items() if p != 0}
        leaving[name] = sp.S.Zero if direction == 0 else rest
    return routing, leaving


def graph_of(routing: Routing) -> nx.DiGraph:
    return nx.from_dict_of_lists(routing, create_using=nx.DiGraph)


def communicating_classes(graph: nx.DiGraph) -> list[list[str]]:
    """The classes, so ordered that no arc leads to an earlier one (Park, Lee and Kim 1995, Definition 1.1)."""
    position = {name: i for i, name in enumerate(graph)}
    condensed = nx.condensation(graph)
    members = {c: sorted(names, key=position.__getitem__) for c, names in condensed.nodes(data="members")}
    return [members[c] for c in nx.lexicographical_topological_sort(condensed, lambda c: position[members[c][0]])]


def solve_traffic(routing: Routing, inflow: Mapping[str, sp.Expr], positive: list[sp.Expr]) -> dict[str, sp.Expr]:
    """The solution of the traffic equations, for a routing that every customer leaves in the end.

    >>> one, half, quarter = sp.Integer(1), sp.Rational(1, 2), sp.Rational(1, 4)
    >>> solve_traffic({"a": {"b": half}, "b": {"a": quarter}}, {"a": one}, [])
    {'a': 8/7, 'b': 4/7}
    """
    field = field_for([*inflow.values(), *(p for row in routing.values() for p in row.values()), *positive])
    rows = {i: {j: field.from_sympy(p) for j, p in row.items()} for i, row in routing.items()}
    given = {i: field.from_sympy(inflow.get(i, sp.S.Zero)) for i in routing}
    solve = _solve_dense if field is RATIONALS and len(rows) <= _MOST_DENSE else _eliminate
    rates = solve(field, rows, given)
    return {name: field.to_sympy(rates[name]) for name in routing}


def _solve_dense(field: Field, rows: dict[str, dict[str, Element]], inflow: dict[str, Element]) -> dict[str, Element]:
    matrix = fmpq_mat([[int(i == j) - (rows[i].get(j) or field.zero) for i in rows] for j in rows])
    return dict(zip(rows, matrix.solve(fmpq_mat([[inflow[j]] for j in rows])).entries(), strict=True))


def _eliminate(field: Field, rows: dict[str, dict[str, Element]], inflow: dict[str, Element]) -> dict[str, Element]:
    """Take the stations out one by one, and route round each; that keeps a sparse network sparse."""
    feeders: dict[str, set[str]] = {name: set() for name in rows}
    for name, row in rows.items():
        for target in row:
            feeders[target].add(name)
    removed = []
    for name in track(sorted(rows, key=lambda i: len(rows[i]) * len(feeders[i])), "traffic equations"):
        row = rows.pop(name)
        stays = 1 / (field.one - row.pop(name, field.zero))
        entering = {i: rows[i].pop(name) * stays for i in feeders.pop(name) - {name}}
        outside = inflow[name] * stays
        for target, p in row.items():
            inflow[target] += outside * p
            feeders[target] = (feeders[target] - {name}) | set(entering)
            for i, q in entering.items():
                rows[i][target] = _modest(field, rows[i].get(target, field.zero) + q * p)
        removed.append((name, outside, entering))
    rates: dict[str, Element] = {}
    for name, outside, entering in reversed(removed):
        rates[name] = _modest(field, sum((rates[i] * q for i, q in entering.items()), outside))
    return rates


def _modest(field: Field, element: Element) -> Element:
    if field is not RATIONALS and len(element.numerator) > limits.EXPRESSION_SIZE // 100:
        raise UnsupportedError("the solution of the traffic equations is too large to write; give some symbols values")
    return element
