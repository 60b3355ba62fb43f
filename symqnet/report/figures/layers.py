"""Columns, orders and heights for a layered drawing of a graph, in the manner of Sugiyama's method."""

from __future__ import annotations

import bisect
import statistics
from collections.abc import Sequence
from itertools import pairwise

import networkx as nx

Columns = list[list[int]]

_SWEEPS = 12


def ranks(graph: nx.DiGraph) -> dict[int, int]:
    """A column for each node. All arcs lead to the right, but for those that close a cycle."""
    forward = nx.DiGraph()
    forward.add_nodes_from(sorted(graph, key=lambda node: graph.in_degree(node) > 0))
    forward.add_edges_from(graph.edges)
    # In reverse postorder, just the arcs that close a cycle lead backwards.
    order = list(nx.dfs_postorder_nodes(forward))[::-1]
    place = {node: i for i, node in enumerate(order)}
    forward.clear_edges()
    forward.add_edges_from(sorted(arc, key=place.__getitem__) for arc in graph.edges)
    rank: dict[int, int] = {}
    for node in order:
        rank[node] = max((rank[before] + 1 for before in forward.pred[node]), default=0)
    for node in reversed(order):
        if forward.out_degree(node) > forward.in_degree(node):
            rank[node] = min(rank[after] for after in forward.succ[node]) - 1
    used = sorted(set(rank.values()))
    return {node: bisect.bisect_left(used, rank[node]) for node in graph}


def untangle(graph: nx.DiGraph, column: Sequence[int]) -> Columns:
    """The nodes of each column from the top down, with few crossings. Each arc joins neighbouring columns."""
    columns: Columns = [[] for _ in range(max(column) + 1)]
    for node in nx.dfs_preorder_nodes(graph):
        columns[column[node]].append(node)
    best, fewest = [list(nodes) for nodes in columns], _crossings(graph, columns)
    for sweep in range(_SWEEPS):
        if not fewest:
            break
        neighbours, passed = (graph.succ, columns[::-1]) if sweep % 2 else (graph.pred, columns)
        for fixed, free in pairwise(passed):
            place = {node: i for i, node in enumerate(fixed)}
            centre = {n: statistics.fmean(place[m] for m in neighbours[n]) for n in free if neighbours[n]}
            # Every other pair of sweeps breaks ties the other way, to get off a plateau.
            moved = iter(sorted(list(centre)[:: -1 if sweep % 4 > 1 else 1], key=centre.__getitem__))
            free[:] = [next(moved) if node in centre else node for node in free]
        _swap_neighbours(graph, columns)
        if (count := _crossings(graph, columns)) < fewest:
            best, fewest = [list(nodes) for nodes in columns], count
    return best


def _places(columns: Columns) -> dict[int, int]:
    return {node: i for nodes in columns for i, node in enumerate(nodes)}


def _crossings(graph: nx.DiGraph, columns: Columns) -> int:
    place, count = _places(columns), 0
    for nodes in columns:
        ends: list[int] = []
        for end in (end for node in nodes for end in sorted(place[after] for after in graph.succ[node])):
            count += len(ends) - bisect.bisect_right(ends, end)
            bisect.insort(ends, end)
    return count


def _swap_neighbours(graph: nx.DiGraph, columns: Columns) -> None:
    place = _places(columns)

    def crossed(upper: int, lower: int) -> int:
        return sum(place[a] > place[b] for side in (graph.pred, graph.succ) for a in side[upper] for b in side[lower])

    for nodes in columns * 2:
        for i in range(len(nodes) - 1):
            upper, lower = nodes[i : i + 2]
            if crossed(lower, upper) < crossed(upper, lower):
                nodes[i : i + 2] = lower, upper
                place[lower], place[upper] = i, i + 1


def depths(graph: nx.DiGraph, columns: Columns, room: Sequence[tuple[float, float]], real: int) -> dict[int, float]:
    """How far down each node stands, given the room that it needs above and below.

    Nodes from `real` on are the bends of long arcs, and are kept in line first. Each node is aligned with a
    median neighbour in four ways, and the four drawings are averaged, after Brandes and Köpf.
    """
    drawings = []
    for neighbours, passed in ((graph.pred, columns), (graph.succ, columns[::-1])):
        for sign in (1, -1):
            ordered = [nodes[::sign] for nodes in passed]
            packed = _pack(ordered, _blocks(ordered, neighbours, real), [pair[::sign] for pair in room])
            drawings.append({node: sign * depth for node, depth in packed.items()})
    narrowest = min(drawings, key=lambda drawing: max(drawing.values()) - min(drawing.values()))
    ends = zip(drawings, (min, max) * 2, strict=True)
    shifts = [end(narrowest.values()) - end(drawing.values()) for drawing, end in ends]
    return {
        node: statistics.median(drawing[node] + shift for drawing, shift in zip(drawings, shifts, strict=True))
        for node in graph
    }


def _blocks(columns: Columns, neighbours: dict[int, list[int]], real: int) -> dict[int, int]:
    """For each node, the first of the run of nodes that stand level with it."""
    place = _places(columns)
    root = {node: node for node in place}
    for nodes in columns[1:]:
        # Pairs of places, here and in the column before, that are level. No two of them may cross.
        level: list[tuple[int, int]] = [(-1, -1), (len(place), len(place))]
        for node in sorted(nodes, key=lambda n: not (n >= real and min(neighbours[n]) >= real)):
            near = sorted(neighbours[node], key=place.__getitem__)
            at = bisect.bisect(level, (place[node], 0))
            for median in near[(len(near) - 1) // 2 : len(near) // 2 + 1]:
                if level[at - 1][1] < place[median] < level[at][1]:
                    level.insert(at, (place[node], place[median]))
                    root[node] = root[median]
                    break
    return root


def _pack(columns: Columns, root: dict[int, int], room: Sequence[tuple[float, ...]]) -> dict[int, float]:
    above = nx.DiGraph()
    above.add_nodes_from(root.values())
    for upper, lower in (pair for nodes in columns for pair in pairwise(nodes)):
        known = above.get_edge_data(root[upper], root[lower], {"gap": 0})["gap"]
        above.add_edge(root[upper], root[lower], gap=max(known, room[upper][1] + room[lower][0]))
    order = list(nx.topological_sort(above))
    depth: dict[int, float] = {}
    for block in order:
        depth[block] = max((depth[upper] + arc["gap"] for upper, arc in above.pred[block].items()), default=0)
    for block in reversed(order):
        below = (depth[lower] - arc["gap"] for lower, arc in above.succ[block].items())
        depth[block] = min(below, default=depth[block])
    return {node: depth[block] for node, block in root.items()}
