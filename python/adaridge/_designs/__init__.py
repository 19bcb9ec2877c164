"""Matrices X, as users hold them and as the core reads them."""
