"""How large a model may grow. With many columns, some criteria keep falling toward a saturated one."""

import math
from collections.abc import Callable

from adaridge._plugins.contrasts import Binomial, Cox, Gaussian, Scaled
from adaridge._plugins.interfaces import Contrast


def default_max_size(contrast: Contrast, n: float, p: int, fixed: int, charge: Callable[[int], float]) -> int:
    """The bound for ``p`` candidates beside ``fixed`` parameters that every model has."""
    scale_unknown = isinstance(contrast, Gaussian | Scaled) and contrast._scale_value() is None
    room = max(min(p, math.floor(n + 1e-9) - fixed - scale_unknown), 0)
    if 2 * p <= n or p <= 3 or n < 3 or not (scale_unknown or isinstance(contrast, Binomial | Cox)):
        return room
    bound = max(int(n / (math.log(p) * max(math.log(math.log(n)), 1))), 1)
    if scale_unknown:
        # Of pure noise, the best k columns lower n log(RSS) by about 2 log C(p, k) n / (n - k).
        # Up to where the criterion charges more than that, it guards itself.
        while bound < min(room, n / 3) and _chance_gain(bound + 1, n, p) < charge(bound + 1):
            bound += 1
    return min(bound, room)


def _chance_gain(k: int, n: float, p: int) -> float:
    return 2 * (math.lgamma(p + 1) - math.lgamma(k + 1) - math.lgamma(p - k + 1)) * n / (n - k)
