"""The scikit-learn estimators. They are imported on first use."""

from adaridge._extras import require

require("sklearn", "sklearn")
