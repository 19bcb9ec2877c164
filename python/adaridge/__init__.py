"""Variable selection and segmentation with L0 penalties, by the adaptive ridge."""

import importlib
from typing import TYPE_CHECKING, Any

from adaridge import _pickles
from adaridge._core import __version__
from adaridge._models.classes import Binomial, Multinomial
from adaridge._models.criteria import AIC, BIC, EBIC, MBIC, MBIC2
from adaridge._models.location import Gaussian, Huber, Quantile, StudentT
from adaridge._models.log_link import Gamma, NegativeBinomial, Poisson, QuasiPoisson, Tweedie
from adaridge._models.matrices import Difference, Graph, Grid, Identity, Stack, Subset
from adaridge._models.mean_variance import MeanVariance
from adaridge._models.survival import Cox
from adaridge._plugins.interfaces import Contrast, PenaltyMatrix, PluginError, hookimpl
from adaridge._plugins.manager import PluginInfo
from adaridge._plugins.registry import list_plugins, plugin_manager
from adaridge._warnings import (
    ConvergenceWarning,
    DispersionWarning,
    DriftWarning,
    MismatchWarning,
    PluginWarning,
    SeparationWarning,
    SizeWarning,
)

if TYPE_CHECKING:
    from adaridge import simulate, testing
    from adaridge._estimators.classifier import AdaptiveRidgeClassifier as AdaptiveRidgeClassifier
    from adaridge._estimators.regressor import AdaptiveRidgeRegressor as AdaptiveRidgeRegressor
    from adaridge._files.signals import read_signal
    from adaridge._genome.entry import segment_genome
    from adaridge._genome.genotypes import Genotypes
    from adaridge._genome.read_plink import read_plink
    from adaridge._genome.result import GenomeSegmentation
    from adaridge._ridge import RidgeRun, adaptive_ridge, ridge_path
    from adaridge._segmentation.entry import segment, segment_path
    from adaridge._segmentation.path import SegmentationPath
    from adaridge._segmentation.result import Segmentation
    from adaridge._selection.entry import select
    from adaridge._selection.minimize import Minimum, minimize
    from adaridge._selection.result import Selection, SelectionPath
    from adaridge._selection.sumstats import select_sumstats

# Names whose modules are slow to import. Those that need an extra stay out of `__all__`.
_LAZY = {
    "AdaptiveRidgeClassifier": "adaridge._estimators.classifier",
    "AdaptiveRidgeRegressor": "adaridge._estimators.regressor",
    "GenomeSegmentation": "adaridge._genome.result",
    "Genotypes": "adaridge._genome.genotypes",
    "Minimum": "adaridge._selection.minimize",
    "RidgeRun": "adaridge._ridge",
    "Segmentation": "adaridge._segmentation.result",
    "SegmentationPath": "adaridge._segmentation.path",
    "Selection": "adaridge._selection.result",
    "SelectionPath": "adaridge._selection.result",
    "adaptive_ridge": "adaridge._ridge",
    "minimize": "adaridge._selection.minimize",
    "read_plink": "adaridge._genome.read_plink",
    "read_signal": "adaridge._files.signals",
    "ridge_path": "adaridge._ridge",
    "segment": "adaridge._segmentation.entry",
    "segment_genome": "adaridge._genome.entry",
    "segment_path": "adaridge._segmentation.entry",
    "select": "adaridge._selection.entry",
    "select_sumstats": "adaridge._selection.sumstats",
}

__all__ = [
    "AIC",
    "BIC",
    "EBIC",
    "MBIC",
    "MBIC2",
    "Binomial",
    "Contrast",
    "ConvergenceWarning",
    "Cox",
    "Difference",
    "DispersionWarning",
    "DriftWarning",
    "Gamma",
    "Gaussian",
    "GenomeSegmentation",
    "Genotypes",
    "Graph",
    "Grid",
    "Huber",
    "Identity",
    "MeanVariance",
    "Minimum",
    "MismatchWarning",
    "Multinomial",
    "NegativeBinomial",
    "PenaltyMatrix",
    "PluginError",
    "PluginInfo",
    "PluginWarning",
    "Poisson",
    "Quantile",
    "QuasiPoisson",
    "RidgeRun",
    "Segmentation",
    "SegmentationPath",
    "Selection",
    "SelectionPath",
    "SeparationWarning",
    "SizeWarning",
    "Stack",
    "StudentT",
    "Subset",
    "Tweedie",
    "__version__",
    "adaptive_ridge",
    "hookimpl",
    "list_plugins",
    "minimize",
    "plugin_manager",
    "read_plink",
    "read_signal",
    "ridge_path",
    "segment",
    "segment_genome",
    "segment_path",
    "select",
    "select_sumstats",
    "simulate",
    "testing",
]


def __getattr__(name: str) -> Any:
    if name in ("simulate", "testing"):
        return importlib.import_module(f"adaridge.{name}")
    if name not in _LAZY:
        raise AttributeError(f"module 'adaridge' has no attribute {name!r}")
    globals()[name] = found = getattr(importlib.import_module(_LAZY[name]), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _named_in_old_pickles(name: str) -> Any:
    if name == "Summary":
        return importlib.import_module("adaridge._selection.summary").Summary
    return globals()[name] if name in __all__ and name in globals() else __getattr__(name)


_pickles.answer_for_former_modules(_named_in_old_pickles)
