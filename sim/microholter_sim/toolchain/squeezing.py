"""Makes a module smaller and slower, for a board that has more speed to spare than heap.

The source runs unchanged as bytecode, which takes about a third of the room of viper's code. And each distinct name
stays in the heap for good; private ones need only differ within their module, so all modules can share a few.
"""

import ast
import io
import re
import tokenize
from collections.abc import Iterator
from functools import cache

_IN_INTERRUPTS = ("timer_sampler",)
_VIPER = re.compile(r"@micropython\.(viper|native)|\bptr(8|16|32)(?=\()")
_UINT = "\ndef uint(value):\n    return value if 0 <= value <= 0x3FFFFFFF else value & 0xFFFFFFFF\n"
_PRIVATE = re.compile(r"_[a-z]\w*")


@cache
def squeezed(text: str, module: str) -> str:
    return _with_short_names(_without_idle_globals(text if module in _IN_INTERRUPTS else _as_bytecode(text)))


def without_native_code(text: str) -> str:
    """Even where `squeezed` keeps it. No line moves."""
    return _VIPER.sub("", text) + (_UINT if "uint(" in text else "")


def _as_bytecode(text: str) -> str:
    """But for functions that count on unsigned words."""
    lines = text.split("\n")
    for function in ast.walk(ast.parse(text)):
        if isinstance(function, ast.FunctionDef) and function.decorator_list:
            span = slice(function.decorator_list[0].lineno - 1, function.end_lineno)
            if not any(re.search(r"\buint\b", line) for line in lines[span]):
                lines[span] = [_VIPER.sub("", line) for line in lines[span]]
    return "\n".join(lines)


def _with_short_names(text: str) -> str:
    parameters = set(_positional_parameters(ast.parse(text)))
    names = [
        token
        for token in tokenize.generate_tokens(io.StringIO(text).readline)
        if token.type == tokenize.NAME and (_PRIVATE.fullmatch(token.string) or token.start in parameters)
    ]
    short = {name: f"_{index}" for index, name in enumerate(dict.fromkeys(token.string for token in names))}
    lines = text.split("\n")
    for token in reversed(names):
        row, start = token.start
        lines[row - 1] = lines[row - 1][:start] + short[token.string] + lines[row - 1][token.end[1] :]
    return "\n".join(lines)


def _without_idle_globals(text: str) -> str:
    """The compiler knows `const` and the decorators by name, and keeps a constant with an underscore to itself."""
    text = text.replace("from micropython import const\n", "").replace("TYPE_CHECKING", "_TYPE_CHECKING")
    return text if re.search(r"(?<!@)\bmicropython\.\w", text) else text.replace("import micropython\n", "")


def _positional_parameters(tree: ast.Module) -> Iterator[tuple[int, int]]:
    """Where each that has no default is named. A local's name is not kept on the board, but a parameter's is."""
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef):
            required = function.args.args[: len(function.args.args) - len(function.args.defaults)]
            names = {parameter.arg for parameter in required} - {"self"}
            for node in ast.walk(function):
                if (isinstance(node, ast.Name) and node.id in names) or (
                    isinstance(node, ast.arg) and node.arg in names
                ):
                    yield node.lineno, node.col_offset
