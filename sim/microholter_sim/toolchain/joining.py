"""Makes one file of modules that are only ever loaded together, since each takes heap and whole blocks of flash."""

import ast
from functools import cache
from pathlib import Path

from microholter_sim.errors import HolterError
from microholter_sim.toolchain.linking import linked
from microholter_sim.toolchain.modules import sources

PARTS = {
    "holter.decision": ("holter.evidence", "holter.shapes", "holter.runs", "holter.learning", "holter.reporting"),
    "holter.entropy": ("holter.odds",),
    "holter.card": ("holter.sd_card", "holter.card_journal", "holter.card_log", "holter.handover"),
    "holter.radio": ("holter.phone", "holter.server"),
}
"""For a module, those that no other imports, each after any that it imports. They are imported from, name by name."""


def has_parts(source: Path) -> bool:
    return any(sources()[name] == source for name in PARTS)


def joined(source: Path) -> str:
    """The linked text of a module, with any parts ahead of it."""
    return _with_parts(f"holter.{source.stem}") if has_parts(source) else linked(source)


@cache
def _with_parts(name: str) -> str:
    members = (*PARTS[name], name)
    homes: dict[str, str] = {}
    kept = []
    for member in members:
        text = linked(sources()[member])
        for statement in ast.parse(text).body:
            match statement:
                case ast.ImportFrom(module=module) if module in members:
                    continue
                case ast.If(test=ast.Constant(value=False)):  # imports for the type checker
                    continue
                case ast.FunctionDef(name=own) | ast.ClassDef(name=own) | ast.Assign(targets=[ast.Name(id=own)]):
                    if homes.setdefault(own, member) != member:
                        raise HolterError(f"{homes[own]} and {member} are joined, and both define {own}; rename one")
            # Not ast.unparse, whose brackets would make `a, b = c, d` allocate.
            kept += [f"@{ast.unparse(decorator)}" for decorator in getattr(statement, "decorator_list", ())]
            kept.append(str(ast.get_source_segment(text, statement)))
    return "\n".join(
        line for at, line in enumerate(kept) if line[0] == "@" or line not in kept[:at]
    )  # each import once
