"""What a release offered, every later one offers: its names, arguments, flags and files."""

import inspect
from pathlib import Path

import symqnet
from symqnet.cli import _parsers

HERE = Path(__file__).parent


def with_arguments(name, function):
    """A line for the function, and one for each argument with the place that it may be given in."""
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            yield f"{name} {parameter.name}" + (f" {place}" if positional else "")


def offered():
    for name in symqnet.__all__:
        value = getattr(symqnet, name)
        if inspect.isfunction(value):
            yield from with_arguments(name, value)
            continue
        yield name
        for member, attribute in inspect.getmembers(value) if not issubclass(value, Exception) else ():
            inherited = value is not symqnet.Model and hasattr(symqnet.Model, member)
            if not member.startswith("_") and not inherited:
                full = f"{name}.{member}"
                yield from with_arguments(full, attribute) if inspect.isroutine(attribute) else [full]
    for command, parser in _parsers()[1].items():
        yield from (f"symqnet {command} {flag}" for flag in parser._option_string_actions)


def test_the_released_names_remain():
    released = set((HERE / "names.txt").read_text(encoding="utf-8").splitlines())
    assert released and not released - set(offered())


def test_files_of_format_1_open_and_mean_the_same():
    audit = symqnet.verify(HERE / "format-1")
    assert audit.passed and len(audit.findings) == 8
