"""A ring with its arrivals and initial customers: how it is read, and the numbers of customers in it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from symqnet import limits
from symqnet.algebra.fields import tidy
from symqnet.circulant import fourier
from symqnet.circulant.counts import Group
from symqnet.circulant.pairs import neat
from symqnet.circulant.rows import Row
from symqnet.circulant.walks import MarkovWalk, SemiMarkovWalk, Walk
from symqnet.derivation import Text, listing, text
from symqnet.distributions import TIME, ZERO, Constant, PhaseType
from symqnet.errors import InputError, UnsupportedError, located
from symqnet.model.section import Section
from symqnet.model.values import known_sign, shown, whole


@dataclass(frozen=True)
class Ring:
    """`leaving` is the exit rate μ of a Markov walk, or the probability of leaving after a holding time."""

    walk: Walk
    leaving: sp.Expr
    arrivals: Row
    initial: Row
    _transitions: dict[tuple[Row, sp.Expr], sp.Expr] = field(default_factory=dict, compare=False, repr=False)

    @property
    def size(self) -> int:
        return self.arrivals.size

    @cached_property
    def collapsed(self) -> Ring:
        """The network with all its nodes taken as one."""
        return Ring(self.walk.collapsed, self.leaving, Row.of([self.arrivals.total]), Row.of([self.initial.total]))

    @cached_property
    def generator(self) -> Row:
        """U. An exponential holding time of rate σ gives σ(Ψ - I): the paper's closing remark."""
        if not isinstance(self.walk, SemiMarkovWalk):
            return self.walk.matrix
        holding = self.walk.holding
        if not (isinstance(holding, PhaseType) and holding.is_exponential):
            raise UnsupportedError(
                "the holding time is not exponential, so the network has no generator U; for the routing matrix, "
                "ask for routing, routing_representer, routing_eigenvalue or routing_power"
            )
        return (self.walk.matrix + -Row.unit(self.size)).scaled(holding.rates[0])

    @cached_property
    def routing(self) -> Row:
        """Ψ. In the Markov network each rate is divided by the sum of them all."""
        if isinstance(self.walk, SemiMarkovWalk):
            return self.walk.matrix
        stay, *jumps = self.generator.entries
        if stay == 0:
            raise UnsupportedError("every rate is 0, so no customer moves and there is no routing matrix")
        return Row.of([sp.S.Zero, *(rate / -stay for rate in jumps)])

    @property
    def assumptions(self) -> tuple[Text, ...]:
        notes = [text("Every node has unlimited servers, so customers move independently of one another.")]
        if isinstance(self.walk, SemiMarkovWalk) and self.initial:
            notes.append(text("The initial customers start their holding times at time 0."))
        values = (*self.walk.matrix.entries[1:], self.leaving, *self.arrivals.entries)
        doubtful = [_compared(sp.Le, value) for value in dict.fromkeys(values) if known_sign(value) is None]
        if doubtful:
            notes.append(text("No rate or probability is negative: {}.", listing(doubtful)))
        return tuple(notes)

    @property
    def way_out(self) -> tuple[Text, ...]:
        """The condition for a steady state, if it depends on the symbols."""
        if known_sign(self.leaving) is not None:
            return ()
        return (text("Customers leave the network: {}.", _compared(sp.Lt, self.leaving)),)

    def require_exit(self, consequence: str) -> None:
        if self.leaving == 0:
            semi = isinstance(self.walk, SemiMarkovWalk)
            cause = "the jump_probabilities sum to 1" if semi else "exit_rate is 0"
            raise UnsupportedError(f"{cause}, so customers have no way out and {consequence}")

    def visits(self, start: Row) -> sp.Expr:
        """Entry 0 of start·(I - Ψ)⁻¹."""
        if isinstance(self.walk, SemiMarkovWalk):
            return self.walk.visits(start)
        return neat(-self.generator.entries[0] * self.walk.time_spent(start))

    def transition(self, start: Row, t: sp.Expr) -> sp.Expr:
        """Entry 0 of start·P(t)."""
        if (start, t) not in self._transitions:
            value = self._limit(start) if t is sp.oo else self.walk.expected(start, Row(self.size, ()), t)
            self._transitions[start, t] = value
        return self._transitions[start, t]

    def _limit(self, start: Row) -> sp.Expr:
        start, matrix = fourier.reachable(start, self.walk.matrix)
        if self.leaving != 0 or not start:
            return sp.S.Zero
        if isinstance(self.walk, SemiMarkovWalk):
            steps = [step for step, _ in matrix.terms]
            period = math.gcd(matrix.size, *(step - steps[0] for step in steps))
            if period > 1 and isinstance(self.walk.holding, Constant):
                raise UnsupportedError("customers circle for ever at a constant pace, so P(t) has no limit")
        return start.total / start.size

    def newcomers(self, node: int, t: sp.Expr) -> sp.Expr:
        """M_j(t), the mean number at a node of those who arrived after time 0."""
        return replace(self, initial=Row(self.size, ())).mean_number(node, t)

    def survivors(self, node: int, t: sp.Expr) -> list[Group]:
        """Each initial number a_i, with P_ij(t)."""
        terms = () if t is sp.oo else self.initial.terms
        return [(count, self.transition(Row.unit(self.size, i - node), t)) for i, count in terms]

    def mean_number(self, node: int, t: sp.Expr) -> sp.Expr:
        """Σ a_i·P_ij(t) + M_j(t). Its limit is entry j of α·(-U)⁻¹, which is not the value that the paper prints."""
        if t is not sp.oo:
            return self.walk.expected(self.initial.seen_from(node), self.arrivals.seen_from(node), t)
        self.require_exit("there is no steady state")
        return self.walk.time_spent(self.arrivals.seen_from(node))

    def covariance(self, node: int, other: int, t: sp.Expr) -> sp.Expr:
        """Those who start at one node spread multinomially, and the newcomers at two nodes are independent."""
        pairs = zip(self.survivors(node, t), self.survivors(other, t), strict=True)
        if node == other:
            return self.newcomers(node, t) + sp.Add(*(sp.Mul(count, p, 1 - p) for (count, p), _ in pairs))
        if t is sp.oo:
            self.require_exit("there is no steady state")
        return sp.Add(*(sp.Mul(-count, p, q) for (count, p), (_, q) in pairs))

    def sojourn_cdf(self, t: sp.Expr) -> sp.Expr:
        """Summed over the nodes, only the mode k = 0 is left, wherever the customer came in."""
        return 1 - self.collapsed.transition(Row.unit(1), t)

    def mean_sojourn(self) -> sp.Expr:
        self.require_exit("the mean sojourn time is infinite")
        return self.collapsed.walk.time_spent(Row.unit(1))

    def mean_occupation(self) -> sp.Expr:
        """(e^{αΦ} - 1)/α, from the alternation of empty and occupied periods."""
        self.require_exit("the network never empties")
        rate = self.arrivals.total
        if rate == 0:
            raise UnsupportedError("all arrival_rates are 0, so no period of occupation ever begins")
        return (sp.exp(rate * self.mean_sojourn()) - 1) / rate


def _compared(relation: type[sp.Le | sp.Lt], value: sp.Expr) -> sp.Basic:
    """That 0 is below `value`, with the subtracted terms moved across: θ₁ + θ₂ < 1."""
    subtracted = -sp.Add(*(term for term in sp.Add.make_args(value) if term.could_extract_minus_sign()))
    return relation(subtracted, value + subtracted, evaluate=False)


def read_ring(top: Section, *, numeric: bool) -> Ring:
    markov = [key for key in ("jump_rates", "exit_rate") if key in top]
    semi = [key for key in ("jump_probabilities", "holding") if key in top]
    if bool(markov) == bool(semi):
        found = f", not both {markov[0]} and {semi[0]}" if markov else ""
        raise InputError(f"give jump_rates and exit_rate, or jump_probabilities and holding{found}")
    key = "jump_rates" if markov else "jump_probabilities"
    jumps = top.numbers(key, "nonnegative" if markov else "probability")
    size = len(jumps) + 1
    if size > limits.NODES:
        raise InputError(f"{key}: {size:,} nodes are past the limit of {limits.NODES:,}")
    arrivals = _per_node(top, "arrival_rates", key, size)
    initial = _per_node(top, "initial", key, size) if "initial" in top else [sp.S.Zero] * size
    for index, count in enumerate(initial, start=1):
        if count.is_number:
            with top.at("initial"), located(f"entry {index}"):
                whole(count, 0, limits.POPULATION)
    walk: Walk
    if markov:
        leaving = top.number("exit_rate", "nonnegative")
        walk = MarkovWalk(Row.of([-leaving - sp.Add(*jumps), *jumps]), numeric=numeric)
    else:
        leaving = _exit_probability(sp.Add(*jumps))
        if leaving == 0:
            # The sum must be 1 as it is written, or a later step would divide by a zero in disguise.
            last = max(m for m, jump in enumerate(jumps) if jump != 0)
            jumps[last] = 1 - sp.Add(*jumps[:last])
        holding = top.duration("holding")
        if holding == ZERO:
            raise InputError("holding: must take some time, not 0")
        walk = SemiMarkovWalk(Row.of([sp.S.Zero, *jumps]), holding, numeric=numeric)
    if TIME in walk.free_symbols | sp.Tuple(*arrivals, *initial).free_symbols:
        raise InputError("t stands for time, and the rates of a circulant network do not vary with it")
    return Ring(walk, leaving, Row.of(arrivals), Row.of(initial))


def _per_node(top: Section, key: str, jumps: str, size: int) -> list[sp.Expr]:
    values = top.numbers(key, "nonnegative")
    if len(values) != size:
        raise InputError(
            f"{key} has length {len(values):,}, but {jumps} has length {size - 1:,}; "
            f"a ring of N nodes has N - 1 {jumps} and N entries in {key}"
        )
    return values


def _exit_probability(total: sp.Expr) -> sp.Expr:
    direction = known_sign(tidy(1 - total))
    if direction == -1:
        raise InputError(f"jump_probabilities: they sum to {shown(total)}, which is more than 1")
    return sp.S.Zero if direction == 0 else 1 - total
