"""Faults in a graph of imports, which maps each file to the files that it uses, with the names used."""

import numpy as np
from scipy.sparse.csgraph import connected_components


def _edge(graph, user, used):
    return f"{user} -> {used} ({', '.join(sorted(graph[user][used]))})"


def cycles(graph):
    """A paragraph for each set of files that import one another, however indirectly."""
    files = sorted(graph)
    links = np.array([[used in graph[user] for used in files] for user in files])
    count, labels = connected_components(links, connection="strong")
    sets = [[file for file, own in zip(files, labels, strict=True) if own == label] for label in range(count)]
    return [
        "\n  ".join(["a cycle:", *(_edge(graph, a, b) for a in members for b in members if b in graph[a])])
        for members in sets
        if len(members) > 1
    ]


def against_layers(graph, layers):
    """Imports from the same or a higher row. A file's part is the first name in its path."""
    depth = {name: row for row, names in enumerate(layers) for name in names.split()}
    part = {file: file.split("/")[0].split(".")[0] for file in graph}
    if unplaced := set(part.values()) - set(depth):
        return [f"{name} is in no layer" for name in sorted(unplaced)]
    return [
        _edge(graph, user, used)
        for user in sorted(graph)
        for used in sorted(graph[user])
        if part[user] != part[used] and depth[part[used]] <= depth[part[user]]
    ]
