"""Contrasts and penalty matrices: the interfaces, the built-in ones and the registry."""
