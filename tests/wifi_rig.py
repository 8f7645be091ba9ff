"""A virtual board with its radio on, and plain connections to it. They go to loopback only."""

import http.client
import json
import socket
from contextlib import closing, contextmanager

import numpy as np

from microholter_sim.board import VirtualBoard
from microholter_sim.options import Options


@contextmanager
def on_air(digitized, name="pico-w", speed=1, settings=None, **others):
    settings = {"wifi": True, **(settings or {})}
    with VirtualBoard(digitized, Options(board=name), speed=speed, settings=settings, **others) as board:
        board.wait_for("listening")
        yield board


def dial(board, receive_buffer=0):
    host, port = board.address.split(":")
    assert host == "127.0.0.1"
    peer = socket.socket()
    if receive_buffer:
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    peer.settimeout(30)
    peer.connect((host, int(port)))
    return peer


def fetch(board, path, method="POST", body=None, **headers):
    """The status and the body."""
    with closing(http.client.HTTPConnection(board.address, timeout=30)) as connection:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.read()


def trace(board, start=0):
    """What the page is told, and the codes that it gets."""
    state, _, codes = fetch(board, f"/trace/{start}")[1].partition(b"\n")
    return json.loads(state), np.frombuffer(codes, "<u2")
