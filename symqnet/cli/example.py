"""`symqnet example`"""

from __future__ import annotations

import argparse
import tomllib

from symqnet.examples import example_path, example_paths

SUMMARY = "list the bundled models, or print one to start from"
EXAMPLES = "symqnet example\nsymqnet example bridge > bridge.toml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the model to print")


def run(arguments: argparse.Namespace) -> int:
    if arguments.name:
        print(example_path(arguments.name).read_text(encoding="utf-8"), end="")
        return 0
    paths = example_paths()
    width = max(map(len, paths))
    for name, path in paths.items():
        description = tomllib.loads(path.read_text(encoding="utf-8"))
        print(f"{name:{width}}  {description['kind']:12}  {description['title']}")
    return 0
