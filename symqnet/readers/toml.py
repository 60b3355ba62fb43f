"""TOML, with its decimals kept exact."""

from __future__ import annotations

import tomllib
from decimal import Decimal
from typing import Any

from symqnet.derivation import Text
from symqnet.errors import InputError
from symqnet.readers.files import decode


def parse_toml(data: bytes) -> dict[str, Any]:
    """The tables of a TOML file. A float is a `Decimal`, with the digits that the file gives."""
    try:
        return tomllib.loads(decode(data), parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def read(data: bytes) -> tuple[dict[str, Any], tuple[Text, ...]]:
    return parse_toml(data), ()
