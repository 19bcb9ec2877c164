"""Segmentation: channels that share breakpoints, over stretches that share noise and price."""
