"""Fingerprints of source code, which decide when a result is out of date and which compiled kernels may be reused.

A fingerprint follows every eager import, wherever it is in a file, so no file can be left out by oversight. It follows
a `lazy import` too, unless only annotations use it, or it is in `lrs` and the caller declares that it is not needed.
"""

import ast
import hashlib
from collections.abc import Collection, Iterator
from functools import cache, partial
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

_PACKAGES = ("lrs", "lrs_study")
# The only exceptions, which count just where they are asked for by name. Each is a table that leads to other modules.
NOT_FOLLOWED = frozenset({"lrs", "lrs.core.registry", "lrs.core.analysis_methods"})


def _source_file(module: str) -> Path | None:
    package, *inner = module.split(".")
    spec = find_spec(package) if package in _PACKAGES else None
    if spec is None or spec.origin is None:
        return None
    stem = Path(spec.origin).parent.joinpath(*inner)
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """A node and all the statements within it, except those that only a type checker sees."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _statements(child)


def _find_annotation_only_names(tree: ast.Module) -> set[str]:
    """Return the names that occur only in annotations of functions, which Python does not evaluate.

    Annotations of fields count as uses, because dataclasses and pydantic evaluate them.
    """
    nodes = list(ast.walk(tree))
    annotations = [node.annotation for node in nodes if isinstance(node, ast.arg)]
    annotations += [node.returns for node in nodes if isinstance(node, ast.FunctionDef)]
    annotation_nodes = {node for annotation in annotations if annotation for node in ast.walk(annotation)}
    names = {node for node in nodes if isinstance(node, ast.Name)}
    return {name.id for name in names} - {name.id for name in names - annotation_nodes}


def _list_imported_modules(node: ast.Import | ast.ImportFrom, alias: ast.alias, package: str) -> list[str]:
    """Return the modules that one name of an import statement may load."""
    if isinstance(node, ast.Import):
        return [alias.name]
    origin = resolve_name("." * node.level + (node.module or ""), package)
    return [origin, f"{origin}.{alias.name}"]


class _Source(NamedTuple):
    code: str  # without comments and docstrings
    eager_imports: frozenset[str]  # modules of ours
    lazy_imports: frozenset[str]


@cache
def _read(source: str | Path) -> _Source:
    path = source if isinstance(source, Path) else _source_file(source)
    if path is None:
        raise ModuleNotFoundError(source)
    parent = "" if isinstance(source, Path) else source.rpartition(".")[0]  # importing a module runs its package
    package = str(source) if path.stem == "__init__" else parent
    tree, eager_imports, lazy_imports = ast.parse(path.read_bytes()), {parent}, set[str]()
    annotation_only_names = cache(partial(_find_annotation_only_names, tree))  # slow, and few modules need it
    for node in _statements(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                modules = _list_imported_modules(node, alias, package)
                if not node.is_lazy:
                    eager_imports.update(modules)
                elif (alias.asname or alias.name.partition(".")[0]) not in annotation_only_names():
                    lazy_imports.update(modules)
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return _Source(
        ast.unparse(tree), frozenset(filter(_source_file, eager_imports)), frozenset(filter(_source_file, lazy_imports))
    )


def reached_from(
    *sources: str | Path, unused: str | None = None, extensions: Collection[str] | None = None
) -> set[str | Path]:
    """These modules and scripts, and all the modules of ours that they import, directly or not.

    `unused` names a module that they import but will not call. `extensions` lists the only modules that lazy imports
    within `lrs` will load; None stands for all. It does not restrict the lazy imports of scripts or of `lrs_study`.
    """
    reached, pending = set(sources), list(sources)
    while pending:
        source = pending.pop()
        _, eager_imports, lazy_imports = _read(source)
        if extensions is not None and isinstance(source, str) and source.startswith("lrs."):
            lazy_imports = lazy_imports.intersection(extensions)
        new = (eager_imports | lazy_imports) - reached - NOT_FOLLOWED - {unused}
        reached |= new
        pending.extend(new)
    return reached


@cache
def source_hash(*sources: str | Path, unused: str | None = None, extensions: tuple[str, ...] | None = None) -> str:
    """A hash of the code of these modules and scripts, and all that they import. Comments and layout do not count."""
    code = sorted(_read(source).code for source in reached_from(*sources, unused=unused, extensions=extensions))
    return hashlib.sha256("\0".join(code).encode()).hexdigest()[:16]
