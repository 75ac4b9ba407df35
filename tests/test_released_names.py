"""Every public name of each release still imports, and takes the arguments that it took."""

import ast
import inspect
from importlib import import_module

import pytest
from support import releases

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def defined(body):
    """The public names that a module or class defines or offers, with their definitions."""
    for node in body:
        names = []
        if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
            names = [node.name]
        elif isinstance(node, ast.ImportFrom):
            names = [alias.name for alias in node.names if alias.asname == alias.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
            names = ast.literal_eval(node.value) if names == ["__all__"] else names
        yield from ((name, node) for name in names if not name.startswith("_"))


def takes_the_same_arguments(node, function, method=False):
    """Called as the release's signature allowed: with the least, and with all by place and name."""
    if not isinstance(node, FUNCTIONS) or not inspect.isfunction(function):
        return True
    old, new = node.args, inspect.signature(function)
    placed = [each.arg for each in (*old.posonlyargs, *old.args)]
    keywords = {
        each.arg: default for each, default in zip(old.kwonlyargs, old.kw_defaults, strict=True)
    }
    needed = {name: None for name, default in keywords.items() if default is None}
    try:
        new.bind(*placed[: len(placed) - len(old.defaults)], **needed)
        given = new.bind(*placed, **keywords).arguments
    except TypeError:
        return False
    return all(given.get(name) == name for name in placed[method:] if not name.startswith("_"))


def broken(path, name):
    try:
        module = import_module(name)
    except ImportError:
        yield name
        return
    for public, node in defined(ast.parse(path.read_text("utf-8")).body):
        found = getattr(module, public, broken)
        if found is broken or not takes_the_same_arguments(node, found):
            yield f"{name}.{public}"
        elif isinstance(node, ast.ClassDef):
            fields = {n for kind in found.__mro__ for n in vars(kind).get("__annotations__", ())}
            for member, part in defined(node.body):
                there = member in fields or hasattr(found, member)
                if not (there and takes_the_same_arguments(part, getattr(found, member, 0), True)):
                    yield f"{name}.{public}.{member}"


@pytest.mark.parametrize("commit", releases.COMMITS)
def test_every_public_name_still_works(commit, tmp_path):
    modules = releases.modules(releases.unpack(commit, tmp_path, "clyde"))
    assert len(modules) > 100
    gone = [name for module, path in modules.items() for name in broken(path, module)]
    assert not gone, "\n".join(gone)


def test_a_renamed_or_newly_required_argument_is_noticed():
    (node,) = ast.parse("def f(a, b=1, *, c=2): ...").body
    assert takes_the_same_arguments(node, lambda a, b=1, d=0, *, c=2: 0)
    assert not takes_the_same_arguments(node, lambda a, z=1, *, c=2: 0)
    assert not takes_the_same_arguments(node, lambda a, b, *, c=2: 0)
    assert not takes_the_same_arguments(node, lambda a, b=1: 0)
