"""Citations by author and year, and the list of references."""

from __future__ import annotations

from symqnet.derivation import Citation, Derivation, Source


def cite(citation: Citation) -> str:
    """Such as "Azaron and Modarres, 2004, equation (9)"."""
    return ", ".join(str(part) for part in (citation.source.authors, citation.source.year, citation.place) if part)


def references(derivation: Derivation) -> list[Source]:
    """Each source that a step cites, by author and year."""
    sources = {step.citation.source for step in derivation.steps if step.citation}
    return sorted(sources, key=lambda source: (source.authors, source.year or 0, source.reference))
