"""Selection: a design, a response under a contrast, and a criterion."""
