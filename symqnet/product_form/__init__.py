"""Jackson and Gordon–Newell networks, whose stationary laws are products over the stations."""
