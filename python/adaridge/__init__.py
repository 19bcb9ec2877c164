"""Variable selection and segmentation with L0 penalties, by the adaptive ridge."""

from adaridge import simulate
from adaridge._api.criteria import AIC, BIC, EBIC, MBIC, MBIC2
from adaridge._api.ridge import RidgeRun, adaptive_ridge, ridge_path
from adaridge._api.segment import segment, segment_path
from adaridge._api.segmentation import Segmentation
from adaridge._core import __version__
from adaridge._warnings import ConvergenceWarning

__all__ = [
    "AIC",
    "BIC",
    "EBIC",
    "MBIC",
    "MBIC2",
    "ConvergenceWarning",
    "RidgeRun",
    "Segmentation",
    "__version__",
    "adaptive_ridge",
    "ridge_path",
    "segment",
    "segment_path",
    "simulate",
]
