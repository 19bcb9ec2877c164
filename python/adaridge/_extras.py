"""Optional dependencies."""

import importlib
from types import ModuleType

_PACKAGES = {
    "bigwig": "pybigtools",
    "dask": "dask distributed",
    "plot": "matplotlib",
    "sklearn": "scikit-learn",
}


def require(module: str, extra: str) -> ModuleType:
    """Import ``module``, or raise an error that names the extra which installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs {error.name or module}, which the extra adaridge[{extra}] installs: "
            f'run pip install ".[{extra}]" in a clone of adaridge, or pip install {_PACKAGES[extra]}',
            name=error.name,
        ) from error
