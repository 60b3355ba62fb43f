"""Reference values that share no code with the package: dense matrices and SciPy."""

import numpy as np
import sympy as sp
from scipy.linalg import circulant, expm

from symqnet.algebra.decimals import decimal


def value(expr, **at):
    """An expression as a float, with values for its symbols. It must be real and hold no imaginary unit."""
    assert not expr.has(sp.I)
    number = expr.xreplace({s: sp.Rational(str(at[s.name])) for s in expr.free_symbols})
    return float(decimal(number, 15))


def circ(row):
    return circulant([float(entry) for entry in row]).T


def generator(jump_rates, exit_rate):
    return circ([-sum(jump_rates) - exit_rate, *jump_rates])


def flow(matrix, t):
    """e^{At} and its integral from 0 to t."""
    n = len(matrix)
    both = expm(np.block([[matrix, np.eye(n)], [np.zeros((n, 2 * n))]]) * t)
    return both[:n, :n], both[:n, n:]


def in_series(*rates):
    return np.eye(len(rates))[0], np.diag(rates[:-1], 1) - np.diag(np.array(rates, float))


def mixture(probabilities, rates):
    return np.array(probabilities), -np.diag(np.array(rates, float))


def phase_expanded(jump_probabilities, law, t):
    """P(t) and its integral, from the chain whose states are (node, phase)."""
    start, phases = law
    nodes = np.eye(len(jump_probabilities) + 1)
    chain = np.kron(nodes, phases) + np.kron(circ([0, *jump_probabilities]), np.outer(-phases.sum(axis=1), start))
    return [np.kron(nodes, start) @ part @ np.kron(nodes, np.ones(len(start))).T for part in flow(chain, t)]
