"""Printing, drawing and exporting. Nothing here knows how a result was derived."""

from __future__ import annotations

from symqnet.derivation import Derivation
from symqnet.errors import InputError, unknown
from symqnet.report import json_format, latex_format, text_format

_FORMATS = {"text": text_format.document, "latex": latex_format.document, "json": json_format.document}


def render(derivation: Derivation, format: str = "text") -> str:
    """A derivation as text, LaTeX or JSON."""
    if format not in _FORMATS:
        raise InputError(unknown("format", format, _FORMATS))
    return _FORMATS[format](derivation)
