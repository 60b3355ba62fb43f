"""`symqnet derive`"""

from __future__ import annotations

import argparse

from symqnet.cli.model_options import add_model_options, open_model

SUMMARY = "print the worked derivation, step by step"
EXAMPLES = "symqnet derive bridge --set mu=1"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model_options(parser)
    parser.add_argument("--format", choices=("text", "latex", "json"), default="text", help="the form of the output")


def run(arguments: argparse.Namespace) -> int:
    from symqnet.report import render

    print(render(open_model(arguments).derive(), arguments.format), end="")
    return 0
