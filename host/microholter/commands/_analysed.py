"""Goes through the inputs of a command that writes a file for each, and tells the user how it went."""

import argparse
from collections.abc import Callable, Sequence

from microholter.analysis import Analysis
from microholter.commands._console import tell
from microholter.commands._edit_flags import edits_applied
from microholter.commands._opening import Opened, open_source
from microholter.commands._progress import progress_bar
from microholter.core.tables import printable
from microholter.errors import HolterError
from microholter.inputs import Source


def write_each(sources: Sequence[Source], args: argparse.Namespace, write: Callable[[Opened], str]) -> int:
    """Prints the line that `write` gives for each. A bad input does not stop the others, and makes the status 1."""
    failed = False
    for source in sources:
        try:
            opened = open_source(source, args)
            # An input's own doubt is among its remarks, with the flag that may mend it.
            for remark in filter(None, ["" if opened.input_doubt else opened.doubt, *opened.remarks]):
                tell(f"{source.path or source.name}: {remark}")
            print(printable(write(opened)))
        except HolterError as error:
            tell(f"holter: {error}")
            failed = True
    return int(failed)


def analysis_of(opened: Opened) -> Analysis:
    with progress_bar("analysing") as progress:
        analysis = opened.analysed(progress)
    if analysis.edits:
        tell(f"{opened.edits.file}: {edits_applied(len(analysis.edits))}")
    return analysis
