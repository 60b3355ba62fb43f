"""Networks and curves as geometry, which `svg`, `drawing` (matplotlib) and the TikZ writer then draw."""
