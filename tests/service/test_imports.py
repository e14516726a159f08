"""The service uses the engine as any other program would: through its public names."""

import ast
import re

import pytest

_PRIVATE = re.compile(r"spreadmark(\.\w+)*\._(?!_)")


def private_uses(source):
    """Return the engine's private names that a module imports, reaches by a dot, or spells out."""
    nodes = list(ast.walk(ast.parse(source)))
    imported, names = {}, []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute):
            head, _, rest = ast.unparse(node).partition(".")
            names.append(f"{imported.get(head, head)}.{rest}")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            names.append(node.value)
    return [name for name in (*imported.values(), *names) if _PRIVATE.search(name)]


@pytest.mark.parametrize(
    "source",
    [
        "from spreadmark import _images",
        "from spreadmark._keys import Key",
        "import spreadmark.photo._trace",
        "def f():\n  from spreadmark.photo import _trace as t",
        "from spreadmark import photo as p\np._trace.trace",
        "import importlib\nimportlib.import_module('spreadmark._kernels')",
    ],
)
def test_each_way_in_is_noticed(source):
    assert private_uses(source)


def test_the_service_uses_nothing_private_of_the_engine(root):
    package = root / "service/spreadmark_service"
    modules = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    assert "app.py" in modules
    uses = {name: private_uses(path.read_text("utf-8")) for name, path in modules.items()}
    assert not {name: found for name, found in uses.items() if found}
