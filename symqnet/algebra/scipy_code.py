"""A mend to SymPy's `lambdify`, without which some of our results would give wrong numbers."""

from __future__ import annotations

from sympy.printing.numpy import SciPyPrinter


def bracket_incomplete_gammas() -> None:
    """SymPy 1.14 writes Γ(a, x) for SciPy as a bare product, so that 1/Γ(a, x) and γ(a, x)² come out wrong.

    The brackets change nothing else.

    >>> import sympy as sp
    >>> bracket_incomplete_gammas()
    >>> a, x = sp.symbols("a x")
    >>> formula = sp.lowergamma(a, x) ** 2 / sp.uppergamma(a, x)
    >>> print(abs(sp.lambdify((a, x), formula, "scipy")(4, 2) - formula.subs({a: 4, x: 2})) < 1e-12)
    True
    """
    for name in ("_print_uppergamma", "_print_lowergamma"):
        bare = getattr(SciPyPrinter, name)
        setattr(SciPyPrinter, name, lambda printer, call, bare=bare: f"({bare(printer, call)})")
