"""Segment a simulated signal of a million points."""

import adaridge as ar

signal = ar.simulate.steps(1_000_000, changes=5, seed=1)
print("true breakpoints:", signal.breakpoints)
print(ar.segment(signal.y))
