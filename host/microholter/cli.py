"""The `holter` command: finds the subcommands, and prints an expected failure as one line."""

import argparse
import importlib
import os
import pkgutil
import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import NoReturn

from microholter import commands
from microholter.core.stopping import tidy_stop
from microholter.errors import HolterError

_JOBS = {
    "try, without a board": "sim plot",
    "record": "flash selftest settings check start stream stop info pull erase",
    "review": "view analyse report export",
    "evaluate": "verify detect compare average bench",
}
"""The commands under each heading of the help, in the order in which one would use them."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see '{self.prog} --help'\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="holter",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        description="Record an ECG with a MicroPython board, and review it. Not a medical device.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"microholter {version('microholter')}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", prog="holter", help=argparse.SUPPRESS)
    parser.set_defaults(run=lambda _: parser.print_help())
    summaries = {}
    for found in pkgutil.iter_modules(commands.__path__):
        if found.name.startswith("_"):
            continue
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        subparser = subparsers.add_parser(
            found.name,
            aliases=getattr(module, "ALIASES", ()),
            description=module.SUMMARY,
            epilog="examples:\n" + "\n".join(f"  {example}" for example in module.EXAMPLES),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
        summaries[found.name] = module.SUMMARY
    parser.epilog = f"{_by_job(summaries)}\n\n`holter COMMAND --help` says more. To begin, try: holter view demo"
    return parser


def _by_job(summaries: Mapping[str, str]) -> str:
    jobs = {job: [name for name in names.split() if name in summaries] for job, names in _JOBS.items()}
    jobs["other"] = [name for name in summaries if not any(name in names for names in jobs.values())]
    width, indent = min(shutil.get_terminal_size().columns, 120) - 1, max(map(len, summaries)) + 4

    def entry(name: str) -> str:
        first, rest = f"  {name}".ljust(indent), " " * indent
        return textwrap.fill(summaries[name], max(width, 40), initial_indent=first, subsequent_indent=rest)

    return "\n\n".join("\n".join([f"{job}:", *map(entry, names)]) for job, names in jobs.items() if names)


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        with tidy_stop():
            status: int = args.run(args) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader left, as `head` does; keep the interpreter's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except HolterError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return 130
    return status


def _fail(message: str) -> int:
    print("holter:", " ".join(message.splitlines()), file=sys.stderr)
    return 1
