import argparse
import json
import platform
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from dataclasses import asdict
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from microholter.commands._console import tell
from microholter.commands._device_flags import add_device_flags, connect_when_idle, tell_safety
from microholter.commands.settings import spell
from microholter.core.tables import printable
from microholter.errors import HolterError

if TYPE_CHECKING:
    from microholter.selftest.finding import Finding

SUMMARY = "Try the board itself, with no electrodes, and say what fails and what to do; exit status 1 on a failure."
EXAMPLES = ["holter selftest", "holter selftest --interactive", "holter selftest --only rate,noise --json"]

_WIDTH, _INDENT = 100, 28
# A report shows no other setting, since it is meant to be passed on.
_SHOWN = ("rate", "mode", "hours", "gain", "slow_clock", "resume", "autostart", "card")


class _AtTheTerminal:
    tell = staticmethod(tell)

    def ask(self, question: str) -> str | None:
        print(question, end=" ", file=sys.stderr, flush=True)
        return sys.stdin.readline().strip() or None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--interactive", action="store_true", help="also try the LED and the button, with your help")
    parser.add_argument("--only", metavar="NAME,...", help="run just these checks")
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    add_device_flags(parser)


def run(args: argparse.Namespace) -> int:
    from microholter.device.client import NoFirmwareError
    from microholter.selftest import CHECKS, NO_FIRMWARE, run_checks
    from microholter.selftest.bench import Bench
    from microholter.selftest.finding import failed, not_tried

    names = ["firmware", *args.only.split(",")] if args.only else list(CHECKS)
    if unknown := [name for name in names if name not in CHECKS]:
        raise HolterError(f"there is no check {unknown[0]!r}; choose from {', '.join(CHECKS)}")
    facts: dict[str, Any] = {
        "holter": version("microholter"),
        "computer": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
    }
    try:
        device = connect_when_idle(args)
    except NoFirmwareError as error:
        first = failed(error.exception or "it does not answer", "Run 'holter flash', or check --port and --baud.")
        rest = [(name, not_tried(NO_FIRMWARE)) for name in CHECKS if name in names and name != "firmware"]
        return _report(facts, [("firmware", first), *rest], args.json)
    with device, closing(Bench(device, _AtTheTerminal() if args.interactive else None)) as bench:
        tell_safety(device)
        if not args.only:
            tell("testing; this takes about a minute, and the board restarts once")
        settings = {name: value for name, value in bench.settings.items() if name in _SHOWN or name.endswith("_pin")}
        facts |= {"board": device.board, "port": device.port, "settings": settings, "fault": device.status().fault}
        return _report(facts, run_checks(bench, names), args.json)


def _report(facts: dict[str, Any], findings: Iterable[tuple[str, "Finding"]], as_json: bool) -> int:
    """Text is printed as it comes, so that a check which hangs the board can be told."""
    from microholter.selftest.finding import FAILED, NOT_TRIED, PASSED

    if not as_json:
        for name, value in facts.items():
            text = " ".join(f"{key}={spell(item)}" for key, item in value.items()) if name == "settings" else value
            _print(f"{name:<10}", text, 10)
        print()
    checks = []
    for name, finding in findings:
        checks.append({"name": name} | asdict(finding))
        if not as_json:
            _print(f"{name:<17}{finding.result:<11}", finding.measured, _INDENT)
            _print(" " * _INDENT, finding.advice, _INDENT)
    failures = [check["name"] for check in checks if check["result"] == FAILED]
    if as_json:
        print(json.dumps({"passed": not failures} | facts | {"checks": checks}, indent=2))
    else:
        counts = Counter(check["result"] for check in checks)
        named = f" ({', '.join(failures)})" if failures else ""
        print(f"\n{counts[PASSED]} {PASSED}, {counts[FAILED]} {FAILED}{named}, {counts[NOT_TRIED]} {NOT_TRIED}.")
    return int(bool(failures))


def _print(head: str, text: str, indent: int) -> None:
    if text:
        wrap = textwrap.TextWrapper(_WIDTH, head, " " * indent, break_long_words=False, break_on_hyphens=False)
        print(wrap.fill(printable(text)), flush=True)
