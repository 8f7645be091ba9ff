import argparse

from microholter.commands._device_flags import add_device_flags, connect

SUMMARY = "Stop the recording on the device."
EXAMPLES = ["holter stop"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_flags(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as device:
        number = device.stop()
    print(f"recording {number} has stopped" if number else "no recording was running")
