"""All the flags of a command that opens any INPUT as a recording, with its edits."""

import argparse

from microholter.commands._edit_flags import add_edit_flag
from microholter.commands._input_flags import INPUT_HELP, add_input_flags
from microholter.commands._limit_flags import add_limit_flags
from microholter.commands._recorder_flags import add_recorder_flags
from microholter.commands._recording_flags import add_recording_flags

RECORDING_HELP = f"a .hlt recording or a folder of them, {INPUT_HELP}"


def add_review_flags(parser: argparse.ArgumentParser) -> None:
    add_edit_flag(parser)
    add_limit_flags(parser)
    add_recording_flags(parser)
    add_input_flags(parser)
    add_recorder_flags(parser, lossless=True)
