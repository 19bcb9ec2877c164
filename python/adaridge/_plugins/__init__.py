"""Contrasts and penalty matrices: the interfaces, the built-in ones and the registry."""

from adaridge._plugins import contrasts, matrices
from adaridge._plugins.registry import register_built_ins

register_built_ins(contrasts, matrices)
