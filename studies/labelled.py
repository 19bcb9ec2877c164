"""Scores of the default segmentation on public, labelled data."""

import json
import warnings

import adaridge as ar
import numpy as np
import polars as pl


def snijders15(data):
    """True breakpoints found within two clones, true breakpoints in all, and other breakpoints."""
    path = data / "signals/snijders15.tsv.gz"
    segments = ar.segment_genome(ar.read_signal(path)).segments
    clones = pl.read_csv(path, separator="\t", null_values="NA").drop_nulls("logratio")
    found = total = others = 0
    for (sample, chromosome), part in clones.group_by("sample", "chromosome"):
        status = part["status"].to_numpy()
        truth = np.flatnonzero(status[1:] != status[:-1]) + 1
        starts = segments.filter(sample=sample, chromosome=str(chromosome))["start"][1:]
        called = np.searchsorted(part["pos_kb"], starts + 1)
        near = np.abs(truth[:, None] - called) <= 2
        found += near.any(axis=1).sum()
        total += len(truth)
        others += (~near.any(axis=0)).sum()
    return int(found), total, int(others)


def profile614chr2(data):
    """Labelled regions with the right number of breakpoints, and labelled regions in all."""
    segments = ar.segment_genome(ar.read_signal(data / "signals/profile614chr2.probes.tsv.gz")).segments
    called = (segments["end"][:-1] + segments["start"][1:]) / 2
    labels = pl.read_csv(data / "signals/profile614chr2.labels.tsv.gz", separator="\t").rows()
    return sum(called.is_between(start, end).sum() == int(label[0]) for start, end, label in labels), len(
        labels
    )


def _matched(marks, calls, reach=5):
    """The marks that have a call of their own within reach."""
    free = set(calls)
    for mark in sorted(marks):
        if near := [(abs(mark - call), call) for call in free if abs(mark - call) <= reach]:
            free.remove(min(near)[1])
    return len(calls) - len(free)


def _default(values):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ar.DriftWarning)
        return ar.segment(values).breakpoints.tolist()


def series(data, cut=_default):
    """The mean F1 on series of the Turing Change Point Dataset, by the rule of its authors."""
    scores = []
    for own in json.loads((data / "series/tcpd.json").read_text()).values():
        calls, people = (
            {0, *cut(np.array(own["values"], float))},
            [{0, *marks} for marks in own["annotators"]],
        )
        precision = _matched(set().union(*people), calls) / len(calls)
        recall = np.mean([_matched(marks, calls) / len(marks) for marks in people])
        scores.append(2 * precision * recall / (precision + recall))
    return float(np.mean(scores))
