"""The bundled models: every .toml file in this folder."""

from __future__ import annotations

from pathlib import Path

from symqnet.errors import InputError, unknown


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"), key=lambda p: p.stem)}


def example_path(name: str) -> Path:
    paths = example_paths()
    name = name.removesuffix(".toml")
    if name not in paths:
        raise InputError(unknown("example", name, paths))
    return paths[name]
