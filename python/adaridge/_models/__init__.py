"""The built-in contrasts, penalty matrices and criteria."""

from adaridge._models import contrasts, matrices
from adaridge._plugins.registry import register_built_ins

register_built_ins(contrasts, matrices)
