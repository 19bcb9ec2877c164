"""The kinds of problem that `segment` solves, one module each."""
