"""Readies source for MicroPython: fills in shared constants, and imports modules by their names on a board.

MicroPython inlines only a module's own `const`s. To viper an imported one is an object, which it cannot index with.
So a module says `from holter.x import NAME`, or `x.NAME`, as mypy and CPython understand it, and here each use
becomes a literal and the import goes. No line moves, so tracebacks still point into the source.

Only the firmware itself calls the detector's and the codec's modules, so these also lose the names that would take
heap for nothing: those of their constants, of their private data, and of their parameters, which so cannot be passed
by keyword.
"""

import ast
import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from pathlib import Path
from types import SimpleNamespace

from microholter_sim.errors import HolterError
from microholter_sim.toolchain.modules import PACKAGE, name_on_board, source_of

_Edit = tuple[ast.stmt | ast.expr | ast.alias | ast.arg, str]

# Strings that every MicroPython holds in flash, and that no variable is called.
_FREE_NAMES = ("isalpha", "isdigit", "islower", "isspace", "isupper", "lstrip", "rstrip", "rfind", "rindex", "rsplit")
# More of them, for private data.
_FREE_DATA_NAMES = (
    "clear copy endswith extend insert items keys lower popitem remove replace reverse setdefault sort split "
    "startswith strip throw update upper"
)


def linked(source: Path) -> str:
    """The text of a firmware module, a board file or a guest script, ready to compile."""
    is_internal = any(PACKAGE / part in source.parents for part in ("detector", "codec")) and source.stem != "__init__"
    return link(source.read_text(encoding="utf-8"), source.name, is_internal)


@cache
def link(text: str, name: str, is_internal: bool = False) -> str:
    return _apply(text, list(_parse(text, name).edits(is_internal)))


def constants(source: Path) -> dict[str, object]:
    """The public constants that a module defines."""
    module = _read(source)
    return {name: module.value(name) for name in module.definitions if not name.startswith("_")}


class _Module:
    def __init__(self, text: str, name: str) -> None:
        try:
            self._nodes = list(ast.walk(tree := ast.parse(text, name)))
        except SyntaxError as error:
            raise HolterError(f"{name}, line {error.lineno}: {error.msg}") from None
        self._imports = [node for node in self._nodes if isinstance(node, ast.ImportFrom) and _is_ours(node.module)]
        self._origins = {
            alias.asname or alias.name: (str(node.module), alias.name) for node in self._imports for alias in node.names
        }
        self.definitions: dict[str, tuple[ast.stmt, ast.expr]] = {}
        for statement in tree.body:
            match statement:
                case ast.Assign(targets=[ast.Name(id=target)], value=ast.Call(func=ast.Name(id="const"), args=[value])):
                    self.definitions[target] = statement, value

    def value(self, name: str) -> object:
        """Of a constant that this module defines."""
        return self._evaluate(self.definitions[name][1])

    def edits(self, is_internal: bool) -> Iterator[_Edit]:
        dropped = {name for name in self.definitions if name == "TYPE_CHECKING" or is_internal}
        yield from ((self.definitions[name][0], "") for name in dropped)

        if is_internal:
            yield from self._rename_private_data()

        replaced: set[ast.AST] = set()
        inlined, needed = set(), set()
        for node in self._nodes:  # an attribute comes before the name that it is taken from
            match node:
                case ast.FunctionDef(decorator_list=[]) if is_internal:
                    yield from _rename_parameters(node)
                case ast.Attribute(value=ast.Name(id=owner)) if (value := self._imported(node)) is not None:
                    replaced.add(node.value)
                    inlined.add(owner)
                    yield node, f"({value!r})"
                case ast.Attribute(attr=leaf) if source_of(f"holter.{leaf}") and _is_ours(path := ast.unparse(node)):
                    yield node, name_on_board(path)
                case ast.alias(name=path) if name_on_board(path) != path:
                    yield node, ast.unparse(ast.alias(name_on_board(path), node.asname))
                case ast.Name(id=name) if node not in replaced:
                    if (value := self.value(name) if name in dropped else self._imported(node)) is None:
                        needed.add(name)
                    else:
                        inlined.add(name)
                        yield node, f"({value!r})"
        # The compiler knows `const` by name, and its import would only take a place in the module's dictionary.
        yield from ((node, "pass") for node in self._nodes if isinstance(node, ast.ImportFrom) and _is_of_const(node))
        for statement in self._imports:
            kept = [alias for alias in statement.names if (alias.asname or alias.name) not in inlined - needed]
            yield statement, _import_on_board(str(statement.module), kept)

    def _rename_private_data(self) -> Iterator[_Edit]:
        uses: list[tuple[ast.Name | ast.Attribute, str]]
        uses = [(node, node.id) for node in self._nodes if isinstance(node, ast.Name)]
        uses += [(node, node.attr) for node in self._nodes if isinstance(node, ast.Attribute)]
        taken = {name for _, name in uses}
        stored = (name for node, name in uses if isinstance(node.ctx, ast.Store) and re.match(r"_[a-zA-Z]", name))
        private = [name for name in dict.fromkeys(stored) if name not in self.definitions]
        names = dict(zip(private, (name for name in _FREE_DATA_NAMES.split() if name not in taken), strict=False))
        for node, name in uses:
            if name in names:
                yield (
                    node,
                    f"{ast.unparse(node.value)}.{names[name]}" if isinstance(node, ast.Attribute) else names[name],
                )

    def _imported(self, node: ast.expr) -> object:
        """The value of another module's constant, or None if this is no such thing."""
        match node:
            case ast.Name(id=local) if local in self._origins:
                module, name = self._origins[local]
            case ast.Attribute(value=ast.Name(id=local), attr=name) if local in self._origins:
                module = ".".join(self._origins[local])
            case _:
                return None
        if name.isupper() and (source := source_of(module)) and name in (home := _read(source)).definitions:
            return home.value(name)
        return None

    def _evaluate(self, node: ast.expr) -> object:
        if isinstance(node, ast.Constant):
            return node.value
        if (value := self._imported(node)) is not None:
            return value
        if isinstance(node, ast.Name):
            return self.value(node.id)
        return eval(compile(ast.Expression(node), "const", "eval"), {"__builtins__": {}}, self._scope(node))

    def _scope(self, expression: ast.expr) -> dict[str, object]:
        """What each name in the expression stands for."""
        scope: dict[str, object] = {}
        for name in {node.id for node in ast.walk(expression) if isinstance(node, ast.Name)}:
            home = source_of(".".join(self._origins.get(name, ())))
            scope[name] = SimpleNamespace(**constants(home)) if home else self._evaluate(ast.Name(name))
        return scope


def _rename_parameters(function: ast.FunctionDef) -> Iterator[_Edit]:
    names = dict(zip((arg.arg for arg in function.args.args if arg.arg != "self"), _FREE_NAMES, strict=False))
    for node in ast.walk(function):
        match node:
            case ast.Name(id=name) | ast.arg(arg=name) if name in names:
                yield node, names[name]


def _is_of_const(statement: ast.ImportFrom) -> bool:
    return ast.unparse(statement) == "from micropython import const"


def _is_ours(module: str | None) -> bool:
    return source_of(module or "") is not None


def _import_on_board(module: str, aliases: list[ast.alias]) -> str:
    homes: dict[str, list[ast.alias]] = {}
    for alias in aliases:
        homes.setdefault("holter" if _is_ours(f"{module}.{alias.name}") else name_on_board(module), []).append(alias)
    return "; ".join(ast.unparse(ast.ImportFrom(home, names, 0)) for home, names in homes.items()) or "pass"


@cache
def _parse(text: str, name: str) -> _Module:
    return _Module(text, name)


@cache
def _read(source: Path) -> _Module:
    return _parse(source.read_text(encoding="utf-8"), source.name)


def _apply(text: str, edits: list[_Edit]) -> str:
    """Replace each node's text, and keep its line breaks. An edit within another is left out."""
    data = text.encode()  # a node's columns count bytes
    line_starts = [0, *accumulate(map(len, data.splitlines(keepends=True)))]
    pieces, done = [], 0

    def span(edit: _Edit) -> tuple[int, int, str]:
        node, new = edit
        end = line_starts[(node.end_lineno or 0) - 1] + (node.end_col_offset or 0)
        return line_starts[node.lineno - 1] + node.col_offset, end, new

    for start, end, new in sorted(map(span, edits), key=lambda span: (span[0], -span[1])):
        if start >= done:
            pieces += [data[done:start], new.encode(), b"\n" * data.count(b"\n", start, end)]
            done = end
    return b"".join([*pieces, data[done:]]).decode()
