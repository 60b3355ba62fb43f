"""From a SymPy object to LaTeX, plain text and MathML: `printers` sets it, and `statements` adds what goes with it."""
