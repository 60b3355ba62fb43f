"""`symqnet eval`"""

from __future__ import annotations

import argparse

from symqnet.cli.model_options import add_model_options, open_model, positive_integer

SUMMARY = "print single results; with no query, list what the model offers"
EXAMPLES = """\
symqnet eval bridge mean "cdf(t)" "diff(mean, mu)"
symqnet eval bridge --set mu=1 "1 - cdf(10)" --digits 30"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    parser.add_argument("queries", nargs="*", metavar="QUERY", help="an expression over the model's quantities")
    parser.add_argument(
        "--digits", type=positive_integer, default=15, metavar="N", help="significant digits (default 15)"
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="the form of the output")
    parser.add_argument("--numeric", action="store_true", help="use floating point where exact work is too large")


def run(arguments: argparse.Namespace) -> int:
    from symqnet.report import json_format, text_format

    model = open_model(arguments)
    if not arguments.queries:
        for offered in model._quantities().values():
            print(f"{offered.usage:28} {offered.summary}")
        return 0
    results = [model.eval(query) for query in arguments.queries]
    if arguments.format == "json":
        print(json_format.results(results, arguments.digits), end="")
    else:
        print("\n".join(text_format.result(result, arguments.digits) for result in results))
    return 0
