"""A process that is told to stop leaves no partial file, and still ends by that signal."""

import os
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals as POSIX has them")

PROGRAM = """
import signal, sys, time
from pathlib import Path
from microholter.core import parallel
from microholter.core.files import writing
from microholter.core.stopping import tidy_stop

def job(name):
    with writing(Path("out", name)) as partial:
        partial.write_text("half")
        while not Path("go").exists():
            time.sleep(0.01)

if __name__ == "__main__":
    signal.signal(signal.SIGHUP, signal.SIG_IGN if "nohup" in sys.argv else signal.SIG_DFL)
    if "workers" in sys.argv:
        parallel._usable_cores = lambda: 2
        with tidy_stop():
            parallel.run_each(job, "abcde", "")
    job("a")
"""


def started(folder, how, writers=1):
    (folder / "program.py").write_text(PROGRAM)
    process = subprocess.Popen([sys.executable, "program.py", how], cwd=folder, start_new_session=True)
    while len(list(folder.glob("out/.holter*/?"))) < writers:
        assert process.poll() is None
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
@pytest.mark.parametrize(("how", "send"), [("alone", "kill"), ("workers", "kill"), ("workers", "killpg")])
def test_nothing_is_left_behind(tmp_path, name, how, send):
    process, number = started(tmp_path, how, 2 if how == "workers" else 1), getattr(signal, name)
    getattr(os, send)(process.pid, number)
    assert (process.wait(60), list((tmp_path / "out").iterdir())) == (-number, [])


def test_work_under_nohup_goes_on(tmp_path):
    process = started(tmp_path, "nohup")
    process.send_signal(signal.SIGHUP)
    (tmp_path / "go").touch()
    assert (process.wait(60), (tmp_path / "out" / "a").read_text()) == (0, "half")
