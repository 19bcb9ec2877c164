"""How large a model may grow. With many columns, some criteria keep falling toward a saturated one."""

import math
from dataclasses import dataclass, field, replace

from adaridge._models import criteria
from adaridge._models.criteria import Criterion

# Noise reaches a gain that counts as beyond chance at most this often.
_CHANCE = 0.01
# The best of p columns of noise gains about 2 log p, and seldom this much more.
_NOISE_MARGIN = 4


@dataclass
class Charges:
    """The criterion at each size up to ``most``. Beyond ``trusted``, the search adds a surcharge."""

    criterion: Criterion
    n: float
    candidates: int
    trusted: int
    most: int
    _surcharges: list[float] = field(default_factory=lambda: [0.0])
    _known: dict[int, float] = field(init=False, default_factory=dict)

    def plain(self, size: int) -> float:
        if size not in self._known:
            self._known[size] = criteria.charge(self.criterion, size, self.n, self.candidates)
        return self._known[size]

    def surcharge(self, size: int) -> float:
        """Raises each further column's price above what the best of pure noise would gain there."""
        for k in range(self.trusted + len(self._surcharges), size + 1):
            chance = (2 * math.log(self.candidates) + _NOISE_MARGIN) * self.n / (self.n - k)
            self._surcharges.append(self._surcharges[-1] + max(chance - self.plain(k) + self.plain(k - 1), 0))
        return self._surcharges[max(size - self.trusted, 0)]

    def __call__(self, size: int) -> float:
        return self.plain(size) + self.surcharge(size)

    def trusting(self, size: int) -> "Charges":
        """The same, without a surcharge up to ``size``."""
        return replace(self, trusted=min(max(self.trusted, size), self.most), _surcharges=[0.0])

    def is_beyond_chance(self, gain: float, old: int, new: int) -> bool:
        """Whether no choice of ``new`` columns of noise would gain this much beside ``old`` parameters.

        This is Chernoff's bound on the F test, times the number of ways to choose the columns.
        """
        freedom = self.n - old
        if not 0 < new < freedom:
            return new == 0
        usual, log_left = 1 - new / freedom, -gain / self.n
        if log_left >= math.log(usual):
            return False
        divergence = usual * (math.log(usual) - log_left)
        divergence += (1 - usual) * math.log((1 - usual) / -math.expm1(log_left))
        count = max(self.candidates, new)
        ways = math.lgamma(count + 1) - math.lgamma(new + 1) - math.lgamma(count - new + 1)
        return ways - freedom / 2 * divergence < math.log(_CHANCE)


def default_sizes(n: float, p: int, fixed: int, scale_unknown: bool, can_separate: bool) -> tuple[int, int]:
    """The trusted and the largest size, for ``p`` candidates beside ``fixed`` parameters."""
    room = max(min(p, math.floor(n + 1e-9) - fixed - scale_unknown), 0)
    if 2 * p <= n or p <= 3 or n < 3 or not (scale_unknown or can_separate):
        return room, room
    trusted = min(max(int(n / (math.log(p) * max(math.log(math.log(n)), 1))), 1), room)
    return trusted, max(min(int(2 * n / 3), room), trusted)
