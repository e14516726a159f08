"""No package imports one that imports it, even inside a function, for a type or in a stub."""

import ast
import graphlib
import importlib.util
import itertools
from collections import defaultdict

import pytest


def imports_in(file, package):
    """Yield the full name of everything that a file of `package` imports."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def cycle_among_children(source, package):
    """Return the imports that form a cycle among a package's modules and subpackages, if any."""
    folder = source.joinpath(*package.split("."))
    files = sorted([*folder.rglob("*.py"), *folder.rglob("*.pyi")])
    assert files
    child_of = {file: file.relative_to(folder).parts[0].partition(".")[0] for file in files}
    children, graph = set(child_of.values()), defaultdict(dict)
    for file, child in child_of.items():
        for name in imports_in(file, ".".join(file.relative_to(source).parent.parts)):
            if name.startswith(f"{package}."):
                target = name.removeprefix(f"{package}.").partition(".")[0]
                target = target if target in children else "__init__"
                if target != child:
                    graph[child][target] = f"{file.relative_to(folder).as_posix()} imports {name}"
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        return sorted(graph[child][target] for target, child in itertools.pairwise(cycle))
    return []


@pytest.mark.parametrize(
    ("source", "package"),
    [
        ("engine", "spreadmark"),
        ("engine", "spreadmark._marks"),
        ("service", "spreadmark_service"),
    ],
)
def test_there_is_no_cycle(root, source, package):
    cycle = cycle_among_children(root / source, package)
    assert not cycle, "\n".join(cycle)


@pytest.mark.parametrize(
    "way_back",
    [
        "import top.first.one",
        "from top import first",
        "from .first.two import name",
        "def late():\n  from top.first import two",
        "if TYPE_CHECKING:\n  from top.first.two import Name",
    ],
)
def test_each_way_back_is_noticed(tmp_path, way_back):
    (tmp_path / "top/first").mkdir(parents=True)
    (tmp_path / "top/first/one.py").write_text("from top import second\nfrom . import two")
    (tmp_path / "top/second.py").write_text("import first")
    assert not cycle_among_children(tmp_path, "top")
    (tmp_path / "top/second.py").write_text(way_back)
    assert len(cycle_among_children(tmp_path, "top")) == 2
