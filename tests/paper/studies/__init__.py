"""One module a study. Each has ``study(runs, seed)``, which returns plain numbers and draws nothing."""
