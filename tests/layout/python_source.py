"""Reads the package's source, given as a dict from paths within the package to their text."""

import ast
from importlib.util import resolve_name


def imports(sources):
    """The graph of imports, with those inside functions and those for annotations."""
    dotted = {file: ["adaridge", *file.rpartition(".")[0].split("/")] for file in sources}
    files = {".".join(parts).removesuffix(".__init__"): file for file, parts in dotted.items()}
    graph = {file: {} for file in sources}
    for file, text in sources.items():
        for node in ast.walk(ast.parse(text)):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            prefix = ""
            if isinstance(node, ast.ImportFrom):
                prefix = resolve_name("." * node.level + (node.module or ""), ".".join(dotted[file][:-1]))
            for alias in node.names:
                used = files.get(f"{prefix}.{alias.name}".lstrip(".")) or files.get(prefix)
                if used and used != file:
                    graph[file].setdefault(used, set()).add(alias.name)
    return graph


def _name(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def _listed(node):
    """The names in a class, or in a union, collection or table of classes."""
    match node:
        case ast.BinOp(left, ast.BitOr(), right):
            parts = [left, right]
        case ast.Tuple(parts) | ast.List(parts) | ast.Set(parts) | ast.Dict(parts):
            pass
        case _:
            return {_name(node)}
    return set().union(*map(_listed, parts))


def _asked_for(node):
    """The names among which a node looks for the type of something."""
    match node:
        case ast.Call(function, [_, classes]) if _name(function) in ("isinstance", "issubclass"):
            return _listed(classes)
        case ast.MatchClass(classes) | ast.MatchValue(classes):
            return _listed(classes)
        case ast.Compare(left, _, others):
            words = {_name(part) or getattr(part, "value", None) for part in ast.walk(node)}
            # Beside `type(x)`, a class's method or its name in quotes stands for the class.
            return words if words & {"type", "__class__"} else _listed(ast.Tuple([left, *others]))
    return set()


def _aliases(node, names):
    match node:
        case ast.alias(name, alias) if alias and name in names:
            return {alias}
        case ast.Assign([ast.Name(alias)], value) | ast.AnnAssign(ast.Name(alias), _, value):
            return {alias} if _listed(value) & names else set()
    return set()


def type_checks(sources, classes):
    """The lines that ask whether something is of one of the named classes, outside its own file."""
    nodes = {file: list(ast.walk(ast.parse(text))) for file, text in sorted(sources.items())}
    found = []
    for file, own in nodes.items():
        names = set(classes) - {node.name for node in own if isinstance(node, ast.ClassDef)}
        # A constant that lists classes can be imported, so other files' constants count too.
        constants = [
            node
            for other in nodes.keys() - {file}
            for node in nodes[other][0].body
            if isinstance(node, ast.Assign | ast.AnnAssign)
        ]
        for node in constants + own:
            names |= _aliases(node, names)
        lines = sorted({node.lineno for node in own if _asked_for(node) & names})
        found += [f"{file}:{line}: {sources[file].splitlines()[line - 1].strip()}" for line in lines]
    return found
