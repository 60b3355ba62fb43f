"""Our own LaTeX for a result verifies as exact, and never does once one of its numbers is changed."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symqnet import Circulant, OpenNetwork, Project, example, render
from symqnet.errors import InputError
from symqnet.report.formulas.printers import latex
from symqnet.verification import verify_formula

ODD = Project(
    activities={
        "a_b %": {"duration": "exp(rate=e)"},
        "x,y": {"duration": "erlang(k=2, rate=rate_cpu)"},
        "é*": {"duration": "exp(rate=mu1 + mu_1 + d*i)", "after": "a_b %"},
    }
)
SERVERS = OpenNetwork(stations={"q": {"arrival_rate": "lambda", "service": "exp(rate=mu)", "servers": 3}})
FIVE = Circulant(jump_rates=[1, 2, 0, 0], exit_rate="mu", arrival_rates=[1, 0, 0, 0, 0])
FORMULAS = [
    (example("bridge"), "cdf(t)", "laplace(s)", "moment(k)"),
    (ODD, "mean"),
    (example("case1"), "cdf(t)", "mean", "paper_cdf(t)"),
    (example("illustrative"), "variance", "paper_integrand(s)"),
    (SERVERS, "marginal(q, n)", "mean_number(q)", "cycle_max_cdf(q, k)", "max_cdf_upper(q, k, t)"),
    (example("central-server"), "G", "mean_number(cpu)"),
    (example("ring"), "mean_number(1, t)", "eigenvalue(1)"),
    (FIVE, "transition(0, 1, t)"),
    (FIVE.set(mu=1), "generator_power(n, 0, 0)"),
    (example("ring-semi-markov"), "transition(0, 1, t)"),
    (example("assembly"), "upper_bound", "lower_bound"),
    (example("dependent"), "finite_run_bound(k)"),
]
OTHERS = [
    (ODD, "states", "generator"),
    (example("illustrative"), "states"),
    (SERVERS, "stability"),
    (example("clinic"), "exit_arcs", "classes", "bridges", "reversed_routing", "stability"),
    (example("ring"), "fourier"),
    (example("assembly"), "transition_matrix"),
]


def each(table):
    cases = [pytest.param(model, query, id=f"{model.kind} {query}") for model, *queries in table for query in queries]
    return pytest.mark.parametrize(("model", "query"), cases)


def nudged(source, place, size):
    """`source` with one coefficient or exponent larger by 10^-size, or None if it has none."""
    skipped = r"\[\w+\]|_\{[^{}]*\}|\\math\w+\{[^{}]*\}|\\text\{if \}.*?(?=\\\\|\\end)"
    numbers = [match for match in re.finditer(rf"{skipped}|([0-9]+)", source) if match[1]]
    if not numbers:
        return None
    number = numbers[place % len(numbers)]
    return rf"{source[: number.start()]}{{({number[1]} + 10^{{-{size}}})}}{source[number.end() :]}"


def verdict_or_refusal(model, query, source):
    try:
        return verify_formula(model, query, latex=source).verdict
    except InputError as error:
        # A changed exponent may be a root of too high a degree.
        assert "past the limit" in str(error)
        return "refused"


@each(FORMULAS + OTHERS)
def test_a_result_reads_back_as_exact(model, query):
    assert verify_formula(model, query, latex=latex(model.eval(query).expr)).verdict == "exact"


@each(FORMULAS)
def test_so_does_a_result_broken_over_lines(model, query):
    assert verify_formula(model, query, latex=render(model.eval(query), "latex", width=22)).verdict == "exact"


@each(FORMULAS)
@settings(max_examples=3)
@given(place=st.integers(0, 200), size=st.sampled_from([2, 20, 120]))
def test_a_changed_number_is_never_exact(model, query, place, size):
    source = nudged(latex(model.eval(query).expr), place, size)
    assert source is None or verdict_or_refusal(model, query, source) in ("differs", "undecided", "refused")


RATES = st.sampled_from(["1", "2", "3/7", "mu", "2*mu", "lambda", "sqrt(2)", "lambda + mu"])


@st.composite
def projects(draw):
    activities = {}
    for name in "abc"[: draw(st.integers(1, 3))]:
        after = [other for other in activities if draw(st.booleans())]
        activities[name] = {"duration": f"erlang(k={draw(st.integers(1, 2))}, rate={draw(RATES)})", "after": after}
    return Project(activities=activities)


@settings(max_examples=20)
@given(projects(), st.sampled_from(["cdf(t)", "pdf(t)", "mean"]), st.integers(0, 200), st.integers(1, 200))
def test_random_projects(model, query, place, size):
    result = model.eval(query)
    source, broken = latex(result.expr), render(result, "latex", width=25)
    assert {verify_formula(model, query, latex=form).verdict for form in (source, broken)} == {"exact"}
    if changed := nudged(source, place, size):
        assert verdict_or_refusal(model, query, changed) in ("differs", "refused")


@pytest.mark.parametrize(
    ("model", "query"),
    [(example("case1"), "cdf(t)"), (example("illustrative"), "paper_cdf(t)"), (FIVE.set(mu=1), "transition(0, 1, t)")],
)
def test_our_own_decimals_read_back_as_rounded(model, query):
    source = render(model.eval(query), "latex", decimals=True, digits=5)
    assert verify_formula(model, query, latex=source).verdict == "rounded"
