"""What a new version of stanli must still have, and that one file alone depends on it."""

import ast
from pathlib import Path

import stanli

from clyde.sampling import program

DOOR = Path(program.__file__)
PACKAGE = DOOR.parents[1]


def private_names(source):
    """Those taken from stanli or one of its models, and the functions of its C library."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("stanli"):
            paths = (f"{node.module}.{each.name}" for each in node.names)
            yield from (("module", path.split(".", 1)[1]) for path in paths if "._" in path)
        elif isinstance(node, ast.Constant) and str(node.value).startswith("stanli_"):
            yield "library", node.value
        elif isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            if node.attr.startswith("stanli_"):
                yield "library", node.attr
            elif node.attr.startswith("_") and owner == "stanli":
                yield "module", node.attr
            elif node.attr.startswith("_") and owner.endswith(("self.model", "program.model")):
                yield "model", node.attr


def test_no_other_file_uses_a_private_name_of_stanli():
    texts = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    users = [
        path
        for path, text in texts.items()
        if ("stanli" in text or path.parent == DOOR.parent) and any(private_names(text))
    ]
    assert users == [DOOR]


def test_stanli_has_every_private_name_that_is_used():
    used = set(private_names(DOOR.read_text("utf-8")))
    assert {("module", "_lib"), ("model", "_m"), ("library", "stanli_grad")} <= used
    model = stanli.Model(stan_code="parameters { real x; } model { x ~ normal(0, 1); }")
    owners = {"module": stanli, "model": model, "library": getattr(stanli, "_lib", None)}
    lacking = sorted(
        f"{name} ({owner})" for owner, name in used if not hasattr(owners[owner], name)
    )
    assert not lacking, f"{DOOR.name} needs what this stanli lacks: {', '.join(lacking)}"
