"""Results and derivations as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable

from symqnet.derivation import Derivation, Equation
from symqnet.report.printers import latex, sympy_syntax
from symqnet.report.text_format import cell
from symqnet.result import Result


def results(answers: Iterable[Result], digits: int = 15) -> str:
    records = [
        {
            "query": answer.query,
            "expr": sympy_syntax(answer.expr),
            "latex": latex(answer.expr),
            "value": answer.value(digits),
            "status": answer.status,
            "assumptions": [*answer.approximations, *map(cell, answer.assumptions)],
        }
        for answer in answers
    ]
    return json.dumps({"results": records}, indent=2) + "\n"


def document(derivation: Derivation) -> str:
    steps = [
        {
            "title": step.title,
            "sentence": cell(step.sentence),
            "equations": [sympy_syntax(item.right) for item in step.items if isinstance(item, Equation)],
        }
        for step in derivation.steps
    ]
    return json.dumps({"title": derivation.title, "steps": steps}, indent=2) + "\n"
