"""F(t) as a sum over the sets of activities that can run at once, each term a product of two small factors.

Let all durations be exponential, and let q(A) be the total rate of such a set A, an antichain. If no two
antichains have the same total, then

    F(t) = Σ_A (-1)^|A| · b(A) · a(A) · e^{-q(A)t}.

Here b(A) = E[exp Σ λ_i·S_i], over the starting times S_i of the members of A, continued analytically in the
rates, and a(A) is the same in the reversed network. So b(A) depends only on what precedes A. With the
ancestors J still to run, of which M are active, and with the members W of A still waiting,

    (q(M) - q(W)) · b(J, W) = Σ_{j in M} λ_j · b(J - j, those of W that wait for some of J - j).

The pairs (J, W) are shared by many antichains, and no term is a long sum that cancels. To admit equal totals,
each λ_i is moved to λ_i + w_i·ε. The factors become Laurent series, and F is the term free of ε. A series is
held as a polynomial in z = 1/ε, times the power of z that keeps the terms needed.

This suits sparse networks, rates that seldom add up alike, and symbols.
"""

from __future__ import annotations

import math
import random
from collections.abc import Hashable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, reduce
from operator import add, mul
from typing import Any

import numpy as np

from symqnet.algebra.exppoly import ExpPoly
from symqnet.algebra.fields import Element, Field
from symqnet.longest_path.fast.budget import Cost
from symqnet.longest_path.fast.polynomials import Ring, ring_over
from symqnet.longest_path.fast.whole import WholeChain, objects
from symqnet.longest_path.fast.workers import spread
from symqnet.longest_path.network import ActivityNetwork, members
from symqnet.progress import track

# A set of activities is a machine word.
MOST_ACTIVITIES = 63

_SAMPLED = 100


@dataclass
class _Layer:
    """The pairs (J, W) with equally many in J. Antichains are given by their numbers."""

    active: np.ndarray
    waiting: np.ndarray
    # The pairs of the layer below that each is a sum of, and where those of each begin.
    children: np.ndarray
    starts: np.ndarray
    # The antichains whose factor is in this layer, and the pair that it is.
    owners: np.ndarray
    roots: np.ndarray

    @property
    def parents(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.children)))


class Antichains:
    """The antichains of a network of exponential durations, as bits in rising order."""

    def __init__(self, network: ActivityNetwork) -> None:
        self._network = network
        self._choices: list[np.ndarray] = []
        self.masks = np.zeros(1, np.int64)
        for i, ancestors in enumerate(network.ancestors):
            self._choices.append(np.flatnonzero(self.masks & ancestors == 0))
            self.masks = np.concatenate([self.masks, self.masks[self._choices[i]] | 1 << i])
        self.before, self.after = (
            self.folded(np.bitwise_or, np.array(related), 0) for related in (network.ancestors, network.descendants)
        )

    def folded(self, operation: np.ufunc, values: np.ndarray, empty: Any) -> np.ndarray:
        """For each antichain, the `values` of its members, combined."""
        result = np.full(1, empty, values.dtype)
        for i, chosen in enumerate(self._choices):
            result = np.concatenate([result, operation(result[chosen], values[i : i + 1])])
        return result

    def pairs(self) -> float:
        """About how many pairs (J, W) the two factors need. A pair is fixed by its two antichains, M and W."""
        sample = self.masks[:: math.ceil(len(self.masks) / _SAMPLED)]
        found = sum(
            int(np.count_nonzero((self.masks & ~before == 0) & (self.after & mask == mask)))
            for mask, before in zip(sample, self.before[np.searchsorted(self.masks, sample)], strict=True)
        )
        return 2 * found * len(self.masks) / len(sample)

    def layers(self, *, reverse: bool) -> list[_Layer]:
        """The recursion for b, or for a, from J of one member upward."""
        network = self._network
        earlier, following = (
            (network.descendants, network.predecessors) if reverse else (network.ancestors, network.successors)
        )
        reach = self.after if reverse else self.before
        held = self.masks & sum(1 << i for i, mask in enumerate(earlier) if mask)
        sizes = np.array([mask.bit_count() for mask in reach.tolist()])
        layers: list[_Layer] = []
        left = waiting = np.zeros(0, np.int64)
        for size in range(sizes.max(), 0, -1):
            owners = np.flatnonzero(sizes == size)
            left, waiting = np.concatenate([left, reach[owners]]), np.concatenate([waiting, held[owners]])
            _, first, numbers = np.unique(left | waiting, return_index=True, return_inverse=True)
            left, waiting = left[first], waiting[first]
            children, roots = np.split(numbers, [len(numbers) - len(owners)])
            if layers:
                layers[-1].children = children.astype(np.int32)
            active = np.zeros_like(left)
            steps = []
            for j, mask in enumerate(earlier):
                parents = np.flatnonzero(left & (mask | 1 << j) == 1 << j)
                active[parents] |= 1 << j
                rest, still = left[parents] ^ 1 << j, waiting[parents]
                for i in members(following[j]):
                    still[rest & earlier[i] == 0] &= ~(1 << i)
                steps.append((parents, rest, still))
            numbered = (np.searchsorted(self.masks, masks).astype(np.int32) for masks in (active, waiting))
            parents, rest, still = map(np.concatenate, zip(*steps, strict=True))
            order = np.argsort(parents, kind="stable")
            starts = np.searchsorted(parents[order], np.arange(len(left)))
            # Below the last layer there is only the empty pair.
            layers.append(_Layer(*numbered, np.zeros(len(order), np.int32), starts, owners, roots))
            left, waiting = rest[order], still[order]
        return layers[::-1]


def cost(antichains: Antichains, chain: WholeChain) -> Cost:
    pairs = antichains.pairs()
    return Cost(pairs * 2e-5, pairs * 200)


def distribution(antichains: Antichains, field: Field, rates: list[Element], executor: Executor | None) -> ExpPoly:
    """F(t), where activity i has the rate `rates[i]`."""
    totals = antichains.folded(np.add, objects(rates), field.zero)
    numbers: dict[Hashable, int] = {}
    classes = np.array([numbers.setdefault(field.key(total), len(numbers)) for total in totals])
    sides = [antichains.layers(reverse=reverse) for reverse in (False, True)]
    slopes, drifts = _slopes(antichains, classes, [layer for side in sides for layer in side], len(rates))
    poles = [_poles(side, classes) for side in sides]
    ring = ring_over(field)
    # Each factor is needed as far past ε^0 as the other has a pole.
    tasks = [(ring, side, totals, drifts, classes, other) for side, other in zip(sides, poles[::-1], strict=True)]
    before, after = spread(_factors, tasks, executor, "factors")

    @cache
    def product(mask: int) -> Any:
        return reduce(mul, (ring([slopes[i], rates[i]]) for i in members(mask)), ring([1]))

    terms: list[list[Any]] = [[] for _ in numbers]
    relatives = (antichains.before | antichains.after).tolist()
    for i, mask in enumerate(track(antichains.masks.tolist(), "terms")):
        # The rates λ_j were left out of the recursion, since every path through it has the same.
        bytes_ = (product(relatives[i] & 255 << shift) for shift in range(0, relatives[i].bit_length(), 8))
        order = int(poles[0][i] + poles[1][i])
        skipped = max(0, relatives[i].bit_count() - order)
        weight = reduce(mul, bytes_, ring([(-1) ** mask.bit_count()])).right_shift(skipped)
        series = (ring(before[i]) * ring(after[i])).right_shift(order) * weight
        # The term z^k meets (-w·ε·t)^k/k! from the exponential.
        coefficients = series.right_shift(relatives[i].bit_count() - skipped).coeffs()
        terms[classes[i]].append(ring([c * (-int(drifts[i])) ** k for k, c in enumerate(coefficients)]))
    decay = totals[np.unique(classes, return_index=True)[1]]
    sums = ([c / math.factorial(k) for k, c in enumerate(_sum(own).coeffs())] for own in terms)
    return ExpPoly(field, zip(decay, sums, strict=True))


def _sum(terms: list[Any]) -> Any:
    # Neighbours first, since they share most of their denominators.
    while len(terms) > 1:
        terms = [*map(add, terms[::2], terms[1::2]), *terms[len(terms) & ~1 :]]
    return terms[0]


def _slopes(antichains: Antichains, classes: np.ndarray, layers: list[_Layer], n: int) -> tuple[list[int], np.ndarray]:
    """Small w_i that part all the equal totals which the recursions meet, and their sum over each antichain."""
    generator = random.Random(0)
    tied = [(layer, classes[layer.active] == classes[layer.waiting]) for layer in layers]
    pairs = [(layer.active[equal], layer.waiting[equal]) for layer, equal in tied]
    bound = 4
    while True:
        slopes = [generator.randrange(bound) for _ in range(n)]
        drifts = antichains.folded(np.add, np.array(slopes), 0)
        if all((drifts[active] != drifts[waiting]).all() for active, waiting in pairs):
            return slopes, drifts
        bound += bound // 4


def _poles(layers: list[_Layer], classes: np.ndarray) -> np.ndarray:
    """For each antichain, a bound on the order of the pole of its factor."""
    result = np.zeros(len(classes), np.intp)
    orders = np.zeros(1, np.int8)
    for layer in layers:
        orders = np.maximum.reduceat(orders[layer.children], layer.starts)
        orders += classes[layer.active] == classes[layer.waiting]
        result[layer.owners] = orders[layer.roots]
    return result


def _precisions(layers: list[_Layer], classes: np.ndarray, wanted: np.ndarray) -> Iterator[np.ndarray]:
    """From the top layer down, the highest power of ε that each pair must keep."""
    above = None
    for layer in reversed(layers):
        needed = np.zeros(len(layer.starts), np.int8)
        np.maximum.at(needed, layer.roots, wanted[layer.owners].astype(np.int8))
        if above is not None:
            np.maximum.at(needed, *above)
        yield needed
        above = layer.children, (needed + (classes[layer.active] == classes[layer.waiting]))[layer.parents]


def _factors(
    ring: Ring, layers: list[_Layer], totals: np.ndarray, drifts: np.ndarray, classes: np.ndarray, wanted: np.ndarray
) -> list[list[Element]]:
    """For each antichain i, its factor without the rates λ_j, up to ε^k and times z^k, where k is `wanted[i]`."""
    # No path meets more poles than it has steps.
    most = int(wanted.max()) + len(layers)
    values, kept = objects([ring([0] * most + [1])]), np.array([most])
    factors = _cut(values, kept, np.zeros(len(wanted), np.intp), wanted)
    precisions = list(_precisions(layers, classes, wanted))[::-1]
    for layer, needed in zip(track(layers, "layers"), precisions, strict=True):
        tied = classes[layer.active] == classes[layer.waiting]
        terms = _cut(values, kept, layer.children, (needed + tied)[layer.parents])
        gaps, tilts = totals[layer.active] - totals[layer.waiting], drifts[layer.active] - drifts[layer.waiting]
        ends = [*layer.starts[1:].tolist(), len(terms)]
        terms = terms.tolist()
        values = objects(
            reduce(add, terms[start:end]) // ring([tilt])
            if tie
            else reduce(add, terms[start:end]).left_shift(1) // ring([tilt, gap])
            for start, end, tie, gap, tilt in zip(
                layer.starts.tolist(), ends, tied.tolist(), gaps, tilts.tolist(), strict=True
            )
        )
        kept = needed
        factors[layer.owners] = _cut(values, kept, layer.roots, wanted[layer.owners])
    # FLINT's polynomials cannot be sent between processes.
    return [factor.coeffs() for factor in factors]


def _cut(values: np.ndarray, kept: np.ndarray, which: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """The series `values[which]`, each without the terms that it keeps beyond those `needed`."""
    result = values[which]
    spare = kept[which] - needed
    long = np.flatnonzero(spare)
    cuts, shared = np.unique(spare[long].astype(np.int64) * len(values) + which[long], return_inverse=True)
    result[long] = objects(values[cut % len(values)].right_shift(cut // len(values)) for cut in cuts.tolist())[shared]
    return result
