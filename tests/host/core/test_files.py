"""A user's file is written whole or not at all, and never over an input or a board's recording."""

import errno
import os
import re
from pathlib import Path

import pytest

from microholter.core.files import write_file, writing
from microholter.errors import HolterError
from microholter.inputs import synthetic
from microholter.outputs.export import FORMATS
from microholter.simulation import simulate
from recorder_rig import Rig

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and limits as POSIX has them")


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "new" / "a.txt"
    write_file(target, "5 µV")
    with pytest.raises(KeyboardInterrupt), writing(target) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert (target.read_text("utf-8"), list(target.parent.iterdir())) == ("5 µV", [target])


@posix
def test_links_modes_and_pipes_are_kept(tmp_path):
    real, link, pipe = tmp_path / "real", tmp_path / "link", tmp_path / "pipe"
    real.touch(0o600)
    link.symlink_to(real)
    write_file(link, b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o600)
    with pytest.raises(HolterError, match="is an input"):
        write_file(link, b"", [None, real])
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, b"through")
        assert (reader.read(), pipe.is_fifo()) == (b"through", True)


def test_a_boards_recording_is_kept_under_any_name_and_with_a_damaged_start(tmp_path):
    (tmp_path / "day.png").write_bytes(b"junk" + Rig([]).feed([2048] * 100).data())
    with pytest.raises(HolterError, match="recorded by a board"):
        write_file(tmp_path / "day.png", b"")


def test_a_file_in_the_place_of_a_folder_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(HolterError, match="taken is not a folder"):
        write_file(tmp_path / "taken" / "deeper" / "a.csv", "")


@pytest.fixture(scope="module")
def stored():
    return simulate(synthetic.generate(20, 250, noise=0.01))


@posix
@pytest.mark.parametrize(
    "command",
    [
        *(f"export a.hlt --to {to} -o out" for to in FORMATS),
        "analyse a.hlt -o out",
        "detect a.hlt -o out",
        "sim a.hlt -o out/b.hlt",
        "report a.hlt -o out",
        "average a.hlt -o out/a.csv",
        *(f"plot a.hlt -o out/a.{suffix}" for suffix in ("png", "jpg", "svg", "pdf")),
    ],
)
def test_a_disk_that_fills_at_any_point_costs_no_file(holter, tmp_path, monkeypatch, stored, command):
    import resource

    monkeypatch.chdir(tmp_path)
    Path("a.hlt").write_bytes(stored)
    assert holter(*command.split())[0] == 0
    good = {path: path.read_bytes() for path in Path("out").iterdir()}
    largest, usual = max(map(len, good.values())), resource.getrlimit(resource.RLIMIT_FSIZE)
    # The last bytes are those that a library may leave in a buffer. A picture is slow to draw, and differs in its date.
    for room in (
        (largest - 20,) if command.startswith(("plot", "report", "average")) else (0, largest // 2, largest - 1)
    ):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
        try:
            status, _, error = holter(*command.split())
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert (status, {path: path.read_bytes() for path in Path("out").iterdir()}) == (1, good)
        assert "File too large" in error
        assert command.startswith("sim") or re.search(r"out/\S+ cannot be written", error)


def test_a_disk_that_refuses_a_file_late_costs_no_file(tmp_path, monkeypatch):
    def refuse(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_file(tmp_path / "a", "good")
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(HolterError, match="No space left"):
        write_file(tmp_path / "a", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["good"]


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("a.hlt", ["sim", "a.hlt", "-o", "a.hlt"]),
        ("a.hlt", ["sim", "a.hlt", "-o", "."]),
        ("a.hlt", ["sim", ".", "a.hlt", "-o", "."]),
        ("a.csv", ["average", "a.csv", "-o", "a.csv"]),
        ("a.csv", ["average", "a.csv", "-o", "a.png"]),
        ("a.ecg", ["detect", "a.ecg", "--annotator", "ecg"]),
        ("a.svg", ["compare", "a.svg", "--detector", "clt", "--plot-window", "a.svg"]),
    ],
)
def test_no_command_replaces_its_input(holter, tmp_path, monkeypatch, name, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.txt").write_text("1\n")
    (tmp_path / name).write_text("1\n2\n")
    status, _, error = holter(*command)
    assert (status, (tmp_path / name).read_text()) == (1, "1\n2\n")
    assert f"{name} is an input" in error
