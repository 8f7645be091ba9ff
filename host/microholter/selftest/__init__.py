"""`holter selftest`: tries on a board what the simulators have to assume. docs/selftest.md lists the checks."""

from collections.abc import Callable, Collection, Iterator

from microholter.device.link import RefusedError
from microholter.errors import HolterError
from microholter.selftest import recovery, sampling, software, storage, wiring
from microholter.selftest.bench import Bench
from microholter.selftest.finding import FAILED, Finding, NotTriedError, failed, not_tried

NO_FIRMWARE = "it needs the firmware"

CHECKS: dict[str, Callable[[Bench], Finding]] = {
    "firmware": software.firmware,
    "micropython": software.micropython,
    "kernels": software.kernels,
    "speed": software.speed,
    "memory": software.memory,
    "rate": sampling.rate,
    "noise": sampling.noise,
    "waking": sampling.waking,
    "recording": sampling.recording,
    "erases": sampling.erases,
    "storage": storage.storage,
    "card": storage.card,
    "battery": wiring.battery,
    "battery-reading": sampling.battery_reading,
    "lead-off": wiring.lead_off,
    "usb": wiring.usb,
    "led": wiring.led,
    "button": wiring.button,
    # These may take the port away, so they come last.
    "usb-return": recovery.usb_return,
    "slow-clock": sampling.slow_clock,
    "watchdog": recovery.watchdog,
    "resume": recovery.resume,
}


def run_checks(bench: Bench, names: Collection[str]) -> Iterator[tuple[str, Finding]]:
    for name in filter(names.__contains__, CHECKS):
        finding = not_tried(bench.obstacle) if bench.obstacle else _attempt(CHECKS[name], bench)
        if name == "firmware" and finding.result == FAILED:
            bench.obstacle = NO_FIRMWARE
        yield name, finding


def _attempt(check: Callable[[Bench], Finding], bench: Bench) -> Finding:
    try:
        return check(bench)
    except NotTriedError as error:
        return not_tried(*error.args)
    except RefusedError as error:
        bench.close()
        if running := bench.device.status().running:
            bench.obstacle = f"recording {running.number} has started"
            return not_tried(bench.obstacle)
        return failed(f"the board said: {error}", "Run 'holter flash' and try again. If it stays, report it.")
    except HolterError as error:
        bench.look_for_board()
        return failed(str(error), "Plug the board in afresh, by another cable if you can, and try again.")
