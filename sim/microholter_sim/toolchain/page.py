"""The phone's page, as a board with a radio stores and serves it."""

import gzip

from microholter_sim.toolchain.linking import constants
from microholter_sim.toolchain.modules import sources


def page_files() -> dict[str, bytes]:
    """Without its indentation and comments, and compressed, it fits one block of flash."""
    server = sources()["holter.server"]
    lines = (line.strip() for line in server.with_name("page.html").read_text(encoding="utf-8").splitlines())
    text = "\n".join(line for line in lines if line and not line.startswith("//"))
    return {str(constants(server)["PAGE_FILE"]): gzip.compress(text.encode(), mtime=0)}
