"""Reads one crate's source, given as a dict from paths within its src folder to their text."""

import re
from dataclasses import dataclass, field

NO_CODE = re.compile(r"""//[^\n]*|/\*.*?\*/|\br(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL)
FOR_TESTS = re.compile(r"#\[cfg\(test\)\][^;{]*[;{]")
INLINE_MODULE = re.compile(r"\bmod (\w+)\s*\{")
USE = re.compile(r"\buse\s+([^;<]+);")
ITEM = re.compile(r"\b(?:struct|enum|union|trait|type|fn|const(?! fn)|static(?: mut)?|macro_rules!)\s+(\w+)")
EXPORTED_MACRO = re.compile(r"#\[macro_export\]\s*macro_rules!\s*(\w+)")
PATH = re.compile(r"(?<!\w)(?<![^.]\.)(?<!::)[A-Za-z_]\w*(?:::\w+)*")


@dataclass
class Module:
    file: str
    items: set
    paths: set
    bound: dict = field(default_factory=dict)
    globs: list = field(default_factory=list)


def _cut(code, start):
    """The code without the item that a match opens, and what stood between the item's braces."""
    end, depth = start.end(), int(start[0].endswith("{"))
    while depth:
        depth += {"{": 1, "}": -1}.get(code[end], 0)
        end += 1
    return code[: start.start()] + code[end:], code[start.end() : end - 1]


def _leaves(tree):
    """Each path in a `use` tree, with the name that it binds."""
    prefixes, path, alias = [()], (), None
    tokens = iter([*re.findall(r"\w+|[{},*]", tree), ","])
    for token in tokens:
        if token == "{":
            prefixes.append(prefixes[-1] + path)
            path = ()
        elif token in ",}":
            if path:
                whole = prefixes[-1] + (() if path == ("self",) else path)
                yield whole, alias or whole[-1]
            path, alias = (), None
            if token == "}":
                prefixes.pop()
        elif token == "as":
            alias = next(tokens)
        else:
            path += (token,)


def _modules(place, file, code):
    """The module at a place in the crate, and those written inside it."""
    while start := INLINE_MODULE.search(code):
        code, inner = _cut(code, start)
        yield from _modules((*place, start[1]), file, inner)
    outermost = code
    while start := re.search(r"\{", outermost):
        outermost, _ = _cut(outermost, start)
    paths = {tuple(path.split("::")) for path in PATH.findall(USE.sub("", code))}
    module = Module(file, set(ITEM.findall(outermost)), paths)
    for path, name in (leaf for tree in USE.findall(code) for leaf in _leaves(tree)):
        if name == "*":
            path = path[:-1]
            module.globs.append(path)
        else:
            module.bound[name] = path
        module.paths.add(path)
    yield place, module


class Crate:
    def __init__(self, sources):
        self.modules, self.macros = {}, {}
        for file, text in sources.items():
            code = NO_CODE.sub(" ", text)
            while start := FOR_TESTS.search(code):
                code, _ = _cut(code, start)
            place = tuple(part for part in file.removesuffix(".rs").split("/") if part not in ("mod", "lib"))
            self.modules |= dict(_modules(place, file, code))
            self.macros |= dict.fromkeys(EXPORTED_MACRO.findall(code), file)
        # A file that is declared only for tests has lost its declaration above.
        for place in sorted(self.modules, key=len):
            if place and not self._is_declared(place, sources):
                del self.modules[place]

    def _is_declared(self, place, sources):
        parent = self.modules.get(place[:-1])
        only_for_tests = rf"#\[cfg\(test\)\][^;{{]*\bmod {place[-1]};"
        return parent is not None and not re.search(only_for_tests, sources[parent.file])

    def resolve(self, place, path, seen=()):
        """The file that defines an item, the place of a module, or None for what is not the crate's."""
        if not path:
            return place
        if (place, path) in seen:
            return None
        module, name, rest, seen = self.modules[place], path[0], path[1:], (*seen, (place, path))
        if name in ("crate", "self", "super"):
            return self.resolve({"crate": (), "self": place, "super": place[:-1]}[name], rest, seen)
        # A function may share its name with a module, but no path goes on from a function.
        if (*place, name) in self.modules and (rest or name not in {*module.items, *module.bound}):
            return self.resolve((*place, name), rest, seen)
        if name in module.bound and module.bound[name][0] != name:
            return self.resolve(place, module.bound[name] + rest, seen)
        if name in module.bound:
            return self.resolve(place, module.bound[name], seen)
        if name in module.items:
            return module.file
        if not place and name in self.macros:
            return self.macros[name]
        for glob in module.globs:
            source = self.resolve(place, glob, seen)
            if isinstance(source, tuple) and (found := self.resolve(source, path, seen)) is not None:
                return found
        return None


def imports(sources):
    """The graph of which file names an item of which, without the code for tests."""
    crate = Crate(sources)
    graph = {module.file: {} for module in crate.modules.values()}
    for place, module in crate.modules.items():
        for path in module.paths:
            used = crate.resolve(place, path)
            if isinstance(used, str) and used != module.file:
                name = next((part for part in path if part[0].isupper()), path[-1])
                graph[module.file].setdefault(used, set()).add(name)
    return graph
