"""What a claim prints, taken apart: its formula, the relation before it, and the conditions and letters after it."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from symqnet import limits
from symqnet.algebra.decimals import integer_text
from symqnet.algebra.expressions import describe
from symqnet.algebra.syntax import Node, parse
from symqnet.errors import InputError, shorten
from symqnet.verification.latex import Parser
from symqnet.verification.latex_tokens import CLOSERS, OPENERS, RELATIONS, Token, fail, tokenize

SPELLED_RELATIONS = {"<=": "≤", ">=": "≥", "!=": "≠", "==": "=", **{sign: sign for sign in RELATIONS}}
_TRAILERS = ("where", "with", "for", "if", "when", "for all", "and")


@dataclass(frozen=True)
class Statement:
    """`others` are further sides of a chain of equalities, each with whether it may be only a name, like P(T ≤ t)."""

    formula: Node
    relation: str = "="
    others: tuple[tuple[Node, bool], ...] = ()
    conditions: tuple[Node, ...] = ()
    definitions: tuple[tuple[str, Node], ...] = ()


def plain_tree(value: object, depth: int = 0) -> Node:
    """The tree of a number, a formula in the syntax of model files, or a list of them. A decimal keeps its digits."""
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, list | tuple):
        if depth > 2 or len(value) > limits.COUNT:
            raise InputError("a list is too long or too deeply nested")
        return Node("list", "a list", "", tuple(plain_tree(item, depth + 1) for item in value))
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal | Fraction):
        raise InputError(f"expected a number, a formula or a list, not {describe(value)}")
    if isinstance(value, int | Fraction):
        return parse(
            f"{integer_text(value.numerator)}" + f"/{integer_text(value.denominator)}" * (value.denominator > 1)
        )
    if Decimal(value).is_nan():
        raise InputError("nan is not a number")
    return parse(str(value).replace("Infinity", "inf"))


def sympy_tree(expr: sp.Basic) -> Node:
    """The tree of a caller's own SymPy object, so that it is read like any other formula."""
    if isinstance(expr, sp.MatrixBase | sp.Tuple):
        items = map(sp.Tuple, *expr.T.tolist()) if isinstance(expr, sp.MatrixBase) else expr
        return Node("list", "a list", "", tuple(map(sympy_tree, items)))
    if expr.is_Float:
        return parse(repr(float(expr)) if expr._prec == 53 else str(expr))
    if expr.is_Rational:
        return plain_tree(Fraction(expr.p, expr.q))
    if expr.is_Atom:
        return parse({sp.E: "exp(1)", sp.I: "sqrt(-1)"}.get(expr) or str(expr))
    parts, name = expr.args, type(expr).__name__.lower()
    if isinstance(expr, sp.Integral | sp.Sum | sp.Product) and len(expr.limits) == 1:
        parts = (expr.function, *expr.limits[0])
    elif isinstance(expr, sp.Piecewise):
        parts, name = [part for pair in expr.args for part in pair.args], "cases"
    elif expr.is_Relational:
        name = SPELLED_RELATIONS[expr.rel_op]
    children = tuple(Node("call", "", "and") if part is sp.true else sympy_tree(part) for part in parts)
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return Node("sum" if expr.is_Add else "product" if expr.is_Mul else "power", name, "", children)
    return Node("call", name, name, children)


def plain_condition(text: str) -> Node:
    """The tree of relations such as "0 < rho < 1 and n >= 2"."""
    parts = []
    for clause in re.split(r"\band\b", text):
        pieces = re.split(r"(<=|>=|!=|==|[<>=≤≥≠])", clause)
        if len(pieces) == 1:
            raise InputError(f"expected a condition such as 'n >= 2', not {shorten(clause.strip())!r}")
        for sign, sides in zip(pieces[1::2], pairwise(map(parse, pieces[::2])), strict=True):
            parts.append(Node("call", clause.strip(), SPELLED_RELATIONS[sign], sides))
    return Node("call", text, "and", tuple(parts))


class Latex:
    """One piece of LaTeX. `is_name` and `functions` say what its letters may stand for."""

    def __init__(self, source: str, is_name: Callable[[str], bool], functions: Mapping[str, int]) -> None:
        self.source, self.functions = source, functions
        self.tokens = _with_cases(_without_padding(tokenize(source, is_name)[:-1]))
        if not self.tokens:
            raise InputError("the formula is empty")

    def condition(self) -> Node:
        return self._read(self.tokens, condition=True)

    def last_side(self) -> list[Token]:
        """The tokens after the last = sign outside all brackets."""
        return self.tokens[max((i + 1 for i in _outside(self.tokens) if self.tokens[i].text == "="), default=0) :]

    def statement(self) -> Statement:
        r"""The parts of something like `F(t) = 1 - Ae^{-t}, \quad t \ge 0, \text{ where } A = 2`."""
        main, *clauses = self._clauses()
        conditions, definitions = [], []
        defining = False
        for clause in clauses:
            defining |= clause[0].text.strip(",: ").lower() in ("where", "with")
            clause = clause[clause[0].kind == "text" :]
            marks = [i for i in _outside(clause) if clause[i].kind == "sign" and clause[i].text in RELATIONS]
            if not clause:
                continue
            if not marks:
                fail(self.source, clause[0].start, "expected a condition or a definition")
            if defining and clause[marks[0]].text in "=≈":
                letter = self._read(clause[: marks[0]], clause[marks[0]].start)
                if letter.kind != "name":
                    fail(self.source, clause[0].start, "expected a letter to define")
                definitions.append((letter.value, self._chain(clause).formula))
            elif not any(token.text == "…" for token in clause):
                conditions.append(self._read(clause, condition=True))
        chain = self._chain(main)
        return Statement(chain.formula, chain.relation, chain.others, tuple(conditions), tuple(definitions))

    def _clauses(self) -> list[list[Token]]:
        """The formula, and what follows it after a comma, a word, or a wide space before a relation."""
        tokens, starts = self.tokens, [0]
        outside = list(_outside(tokens))
        relations = [i for i in outside if tokens[i].kind == "sign" and tokens[i].text in RELATIONS]
        for before, i in pairwise(outside):
            following = bisect_left(relations, i)
            if following == len(relations) or tokens[before].kind == "text":
                continue
            token, relation = tokens[i], relations[following]
            is_word = token.kind == "text" and token.text.strip(",: ").lower() in _TRAILERS
            # In "a + b \quad t > 0" the letter starts a condition, and on a line of its own "A = 2" is a clause.
            after_operand = tokens[i - 1].kind != "sign" or tokens[i - 1].text in (*CLOSERS, "!")
            apart = token.gap in ("quad", "line") and token.kind != "sign" and after_operand and relation - i <= 8
            if is_word or tokens[before][:2] in (("sign", ","), ("sign", ";")) or apart:
                starts.append(i)
        clauses = (_without_padding(tokens[a:b]) for a, b in pairwise([*starts, len(tokens)]))
        return [clause for clause in clauses if clause] or [[]]

    def _chain(self, tokens: list[Token]) -> Statement:
        marks = [i for i in _outside(tokens) if tokens[i].kind == "sign" and tokens[i].text in RELATIONS]
        if len(marks) > limits.NESTING:
            fail(self.source, tokens[marks[limits.NESTING]].start, f"more than {limits.NESTING} relations in a row")
        sides = [tokens[a + 1 : b] for a, b in pairwise([-1, *marks, len(tokens)])]
        stops = [*(tokens[i].start for i in marks), tokens[-1].stop if tokens else 0]
        signs = [tokens[i].text for i in marks]
        if signs == ["≤", "≤"]:
            bounds = (self._read(sides[0], stops[0]), self._read(sides[2], stops[2]))
            return Statement(Node("list", self.source, "", bounds), "between")
        if bounded := [i for i, sign in enumerate(signs) if sign not in "=≈"]:
            if len(signs) > 1 or signs == ["≠"] or _is_figure(sides[0]):
                fail(self.source, stops[bounded[0]], "write a bound as 'X ≤ formula' or as 'low ≤ X ≤ high'")
            return Statement(self._read(sides[1], stops[1]), signs[0])
        # The claim is the last side that is said to be equal. The first side names the quantity.
        unnamed = not signs or (signs[0] == "≈" and _is_figure(sides[0]))
        main = max((i + 1 for i, sign in enumerate(signs) if sign == "="), default=0 if unnamed else len(signs))
        others = []
        for i in range(0 if unnamed or _is_figure(sides[0]) else 1, len(sides)):
            if i > main:
                others.append((self._read(sides[i], stops[i]), False))
            elif i < main:
                with suppress(InputError):
                    others.append((self._read(sides[i], stops[i]), True))
        formula = self._read(sides[main], stops[main])
        # After ≈ alone, a whole number is said to be rounded, and is read like the decimal "2042.".
        if formula.kind == "number" and formula.value.isdigit() and main and signs[main - 1] == "≈":
            formula = replace(formula, value=f"{formula.value}.")
        return Statement(formula, "=", tuple(others))

    def _read(self, tokens: list[Token], stop: int | None = None, *, condition: bool = False) -> Node:
        at = tokens[-1].stop if stop is None else stop
        parser = Parser(self.source, [*tokens, Token("end", "", at, at)], self.functions)
        return parser.whole(parser.condition if condition else parser.sum)


def _is_figure(side: list[Token]) -> bool:
    """Whether a side is made of numbers alone, and so cannot be the name of a quantity."""
    return bool(side) and all(token.kind != "name" or token.text in ("e", "pi") for token in side)


def _outside(tokens: list[Token]) -> Iterator[int]:
    """The places of the tokens that are outside all brackets, with those of the outermost openers."""
    depth = 0
    for index, token in enumerate(tokens):
        if depth <= 0:
            yield index
        if token.kind == "sign":
            depth += (token.text in OPENERS) - (token.text in CLOSERS)


def _with_cases(tokens: list[Token]) -> list[Token]:
    """With "a if n < 2; b otherwise", when it ends a formula, spelled as a `cases` environment."""
    outside = list(_outside(tokens))
    words = {i: tokens[i].text.strip(",. ") for i in outside if tokens[i].kind == "text"}
    marks = [i for i, word in words.items() if word in ("if", "otherwise")]
    if len(marks) < 2:
        return tokens
    first = max((i + 1 for i in outside if i < marks[0] and tokens[i].text in ("=", "≈")), default=0)
    spelled: list[Token] = []
    for i, token in enumerate(tokens):
        signs = [r"\cases"] * (i == first) + ["&"] * (i in words and words[i] in ("if", "otherwise"))
        spelled += [token._replace(kind="sign", text=sign) for sign in signs]
        spelled.append(token._replace(text=r"\\") if token[:2] == ("sign", ";") else token)
    return [*spelled, tokens[-1]._replace(kind="sign", text=r"\end")]


def _without_padding(tokens: list[Token]) -> list[Token]:
    """Without empty groups, as in ={}&, and without the punctuation that ends a displayed formula."""
    kept: list[Token] = []
    for token in tokens:
        empty = token[:2] == ("sign", "}") and kept and kept[-1][:2] == ("sign", "{")
        # {≈} and {+} only change the spacing.
        braced = token[:2] == ("sign", "}") and len(kept) > 1 and kept[-2][:2] == ("sign", "{")
        if braced and kept[-1].kind == "sign" and kept[-1].text in (*RELATIONS, "+", "-", "/"):
            del kept[-2]
        elif empty and not any(before.text in ("^", "_", r"\frac", r"\binom", r"\sqrt") for before in kept[-2:-1]):
            kept.pop()
        else:
            kept.append(token)
    while kept and kept[-1].kind in ("sign", "text") and kept[-1].text in (".", ",", ";"):
        kept.pop()
    return kept
