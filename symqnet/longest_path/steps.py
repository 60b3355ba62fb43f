"""The derivation of a completion time with phase-type durations."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from symqnet.derivation import Equation, Item, Plot, Step, Table, text
from symqnet.distributions import TIME
from symqnet.longest_path import backward
from symqnet.longest_path.chain import Chain
from symqnet.longest_path.markov import MarkovLaw
from symqnet.longest_path.sources import AZARON_MODARRES, KULKARNI_ADLAKHA
from symqnet.notation import BigOperator, Bracket, Infix, Name, Sign
from symqnet.result import nonzero_assumptions

T = sp.Symbol("T", positive=True)
F = Name("F", of=TIME)

# Past these sizes a step gives a summary in place of its formulas.
_MOST_STATES = 40
_MOST_SOLVED_TERMS = 250
_MOST_TERMS = 120


def probability(state: int, *, derivative: bool = False) -> Name:
    return Name("P", state + 1, [Sign("′")] * derivative, TIME)


def markov_steps(law: MarkovLaw) -> Iterator[Step]:
    if law.state_count <= _MOST_STATES:
        yield states_step(law.chain)
        yield generator_step(law.chain)
        yield _equations_step(law.chain)
        yield _solutions_step(law)
    else:
        yield Step(
            "The Markov chain",
            text(
                "The active and dormant activities form a Markov chain with {} states, too many to list. Its "
                "generator {} is upper triangular, so the backward equations are solved from the last state up.",
                law.state_count,
                Name("Q"),
            ),
            (
                Equation(
                    Name("P", (), Sign("′"), TIME),
                    Infix(" ", Name("Q"), Name("P", of=TIME)),
                    label="backward",
                ),
            ),
            AZARON_MODARRES.at("equation (9)"),
        )
    yield _distribution_step(law)
    yield _moments_step(law)


def states_step(chain: Chain) -> Step:
    columns = min(4, len(chain), max(1, 60 // max(len(str(label)) + 4 for label in chain.labels)))
    height = math.ceil(len(chain) / columns)
    columns = math.ceil(len(chain) / height)
    cells = [(str(i + 1), label) for i, label in enumerate(chain.labels)] + [("", "")] * columns
    rows = tuple(tuple(cell for c in range(columns) for cell in cells[c * height + r]) for r in range(height))
    phased = any(phase for label in chain.labels for _, phase, _ in label.entries)
    return Step(
        "States",
        text(
            "An activity is active while it runs, and dormant (starred) once it has finished but what follows it "
            "still waits for another. The active and dormant activities{} form a Markov chain with {} states, "
            "and the last state is the finished project.",
            ", with the phase of each active one," if phased else "",
            len(chain),
        ),
        (Table(("No.", "State") * columns, rows),),
        KULKARNI_ADLAKHA.at(),
    )


def generator_step(chain: Chain) -> Step:
    return Step(
        "Generator",
        text(
            "Each transition ends one phase of one activity and none leads back, so the generator is upper triangular."
        ),
        (Equation(Name("Q"), chain.generator, label="generator"),),
        AZARON_MODARRES.at("equations (4) to (7)"),
    )


def _equations_step(chain: Chain) -> Step:
    last = len(chain) - 1
    equations = []
    for i, row in enumerate(chain.transitions[:last]):
        terms = (sp.Mul(rate, probability(j)) for j, rate in ((i, chain.generator[i, i]), *row))
        equations.append(Equation(probability(i, derivative=True), Infix("+", *terms)))
    return Step(
        "Backward equations",
        text(
            "Let {} be the probability of having finished by time {}, starting from state {}. Then {}, every "
            "other {} is 0, and the backward equations hold.",
            Name("P", Name("i"), of=TIME),
            TIME,
            Name("i"),
            Infix("=", probability(last), 1),
            Name("P", Name("i"), of=0),
        ),
        tuple(equations),
        AZARON_MODARRES.at("equation (9)"),
    )


def _solutions_step(law: MarkovLaw) -> Step:
    first = {i for i, p in law.chain.initial if p == 1}
    equations: list[Item] = []
    terms = 0
    for i, solution in backward.absorption_laws(law.chain, law.field):
        terms += len(solution)
        if terms > _MOST_SOLVED_TERMS:
            equations.append(text("The solutions for the states up to {} are longer, and are left out.", i + 1))
            break
        if i not in first and i < len(law.chain) - 1:
            equations.append(Equation(probability(i), law.expression(solution, TIME)))
    return Step(
        "Back-substitution",
        text(
            "Each equation involves only later states, so they are solved from the last up, each by an "
            "integrating factor. A repeated rate brings a power of {}.",
            TIME,
        ),
        tuple(equations),
        AZARON_MODARRES.at("Section 3"),
    )


def _distribution_step(law: MarkovLaw) -> Step:
    title, citation = "Distribution of the completion time", AZARON_MODARRES.at("equation (8)")
    if law.state_count > 1500:
        sentence = text("The distribution function {} is too long to print; the query cdf(t) gives it.", F)
        return Step(title, sentence, citation=citation)
    cdf = law.cdf(TIME)
    items: list[Item] = []
    if law.state_count <= _MOST_STATES:
        start = sp.Add(*(p * probability(i) for i, p in law.chain.initial))
        sentence = text("From the start of the project, {}.", Infix("=", F, Bracket("P", Infix("≤", T, TIME)), start))
    else:
        sentence = text(
            "The solution for the start of the project is {}.",
            Infix("=", F, Bracket("P", Infix("≤", T, TIME))),
        )
    if len(law.distribution) <= _MOST_TERMS:
        items.append(Equation(F, cdf, label="cdf"))
    else:
        items.append(text("It has {} terms, too many to print; the query cdf(t) gives them.", len(law.distribution)))
    if law.network and not law.network.free_symbols:
        reach = law.moment(sp.S.One) + 4 * sp.sqrt(law.variance())
        items.append(Plot(TIME, 0, float(reach), ((F, cdf),)))
    return Step(title, sentence, tuple(items), citation, nonzero_assumptions(cdf))


def _moments_step(law: MarkovLaw) -> Step:
    i, j, k = Name("i"), Name("j"), Name("k")

    def moment(state: Name, order: sp.Expr) -> Name:
        return Name("m", state, Bracket("()", order))

    onward = BigOperator("sum", Infix(" ", Name("q", Infix(" ", i, j)), moment(j, k)), Infix(">", j, i))
    recursion = Equation(
        Infix(" ", -Name("q", Infix(" ", i, i)), moment(i, k)),
        Infix("+", Infix(" ", k, moment(i, Infix("-", k, 1))), onward),
        label="moment-recursion",
    )
    variance = law.variance()
    return Step(
        "Moments",
        text(
            "The moments {} of the time left from state {} follow from a recursion of their own, with {} and with "
            "all higher moments 0 in the last state.",
            moment(i, k),
            i,
            Infix("=", moment(i, sp.S.Zero), 1),
        ),
        (
            recursion,
            Equation(Bracket("E", T), law.moment(sp.S.One), label="mean", value=True),
            Equation(Bracket("Var", T), variance, label="variance", value=True),
        ),
        KULKARNI_ADLAKHA.at(),
    )
