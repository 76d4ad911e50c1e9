"""No file of a Rust crate imports, however indirectly, from one that imports from it."""

import graphlib
import re
from pathlib import Path

import pytest

CRATES = Path(__file__).resolve().parents[2] / "crates"
USE = re.compile(r"^(pub(?:\(\w+\))? )?use ([^;]+);", re.MULTILINE)


def leaves(tree):
    """`a::{b, c::{d as e}}` gives the paths to b and d, each with the name that it is imported by."""
    paths, prefixes, path, name = [], [[]], [], None
    tokens = iter(re.findall(r"\w+|[{},*]", tree + ","))
    for token in tokens:
        if token == "{":
            prefixes.append(prefixes[-1] + path)
            path = []
        elif token in ",}":
            if path:
                whole = [part for part in prefixes[-1] + path if part != "self"]
                paths.append((whole, name or whole[-1]))
            path, name = [], None
            if token == "}":
                prefixes.pop()
        elif token == "as":
            name = next(tokens)
        else:
            path.append(token)
    return paths


class Crate:
    def __init__(self, files):
        """`files` has the text of each module, by its path from the root."""
        self.code = {module: text.partition("#[cfg(test)]\nmod tests {")[0] for module, text in files.items()}
        self.uses = {
            module: [leaf for _, tree in USE.findall(code) for leaf in leaves(tree)]
            for module, code in self.code.items()
        }

    def home(self, module, path):
        """The module that defines what a path names, through re-exports; None if it is another crate's."""
        for place, part in enumerate(path):
            if part == "crate":
                module = ()
            elif part == "super":
                module = module[:-1]
            elif (*module, part) in self.code:
                module = (*module, part)
            elif place == 0:
                return None
            else:
                source = next((source for source, name in self.uses[module] if name == part), None)
                return self.home(module, source) if source else module
        return module

    def imports(self):
        """A re-export counts only where its own file also uses the name."""
        graph = {}
        for module, code in self.code.items():
            rest = re.sub(r"//.*", "", USE.sub("", code))
            used = [
                path for path, name in self.uses[module] if name == "*" or re.search(rf"\b{name}\b", rest)
            ]
            graph[module] = {self.home(module, path) for path in used} - {None, module}
        return graph


def modules_of(source):
    def module(file):
        return tuple(
            part
            for part in file.relative_to(source).with_suffix("").parts
            if part not in ("mod", "lib", "main")
        )

    return {module(file): file.read_text("utf-8") for file in source.rglob("*.rs")}


@pytest.mark.parametrize("crate", sorted(crate.name for crate in CRATES.iterdir()))
def test_the_files_of_a_crate_have_an_order(crate):
    graph = Crate(modules_of(CRATES / crate / "src")).imports()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_a_cycle_through_re_exports_is_found():
    files = {
        (): "mod a;\nmod b;\npub use a::A;\npub use b::{B as C};",
        ("a",): "use crate::C;\npub struct A(C);",
        ("b",): "use super::{A};\npub struct B(A);",
    }
    assert Crate(files).imports() == {(): set(), ("a",): {("b",)}, ("b",): {("a",)}}
