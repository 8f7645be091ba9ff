"""Starts the firmware: the main loop, with a host's requests answered."""

import micropython

from holter.device import store
from holter.device.loop import App

running: "App | None" = None


def run(power_on: bool = True) -> None:
    """Runs until Ctrl-C. The host passes False to start the firmware from the REPL without starting a recording."""
    global running
    # Ctrl-C is read from the link instead, so that it cannot strike in the middle of a block.
    micropython.kbd_intr(-1)
    app = running = App(answer)
    try:
        if power_on:
            _power_on(app)
        while True:
            try:
                app.run()
            except Exception as error:
                app.fail(error)
    except KeyboardInterrupt:
        pass
    finally:
        running = None
        app.stop()
        if app.wifi:
            app.wifi.stop()
        app.controls.close()
        if app.clock:
            app.clock.close()
        micropython.kbd_intr(3)


def _power_on(app: App) -> None:
    from holter.device import resume

    store.borrowed(resume).power_on(app)


def answer(app: App, request: bytes) -> tuple[bytes, bytes]:
    from holter.device import requests  # a recorder that meets no host never loads it

    return requests.answer(app, request)
