"""The simulator's side of a virtual board's radio: a port on loopback, and a key."""

import json
import secrets
import socket

from microholter_sim.toolchain.linking import constants
from microholter_sim.toolchain.modules import sources


class LoopbackPort:
    """It stays bound, without listening, so that no other program is given it while the radio is off."""

    def __init__(self) -> None:
        self._socket = socket.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind(("127.0.0.1", 0))
        self.number: int = self._socket.getsockname()[1]
        self.address = f"127.0.0.1:{self.number}"

    def close(self) -> None:
        self._socket.close()


def key_files() -> dict[str, bytes]:
    """What `holter settings wifi=true` leaves on a board, besides the setting."""
    return {str(constants(sources()["holter.radio"])["KEY_FILE"]): json.dumps(secrets.token_hex(8)).encode()}
