"""Derivations and results as whole files, one module a format."""
