"""Builds the wheel, installs it in a fresh environment outside the checkout, and uses it from there."""

import os
import subprocess
import sys
import tempfile
import urllib.request
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "HOLTER"))}
        environment["HOLTER_CACHE"] = str(folder / "cache")

        def run(*command: str | Path) -> None:
            print("$", *command, flush=True)
            subprocess.run(command, cwd=folder, env=environment, check=True)

        run(sys.executable, "-m", "build", "--quiet", "--outdir", folder, PROJECT)
        venv.create(folder / "venv", with_pip=True)
        programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        run(programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", *folder.glob("*.whl"))
        holter = programs / "holter"
        run(holter, "verify", "demo")
        run(holter, "sim", "demo", "-o", "demo.hlt")
        run(holter, "analyse", "demo", "--waves")
        run(holter, "report", "demo.hlt")
        run(holter, "export", "demo.hlt", "--to", "beats")

        @contextmanager
        def serving(*arguments: str) -> Iterator[str]:
            """Gives the first line that the command prints."""
            command = [str(holter), *arguments]
            with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as server:
                try:
                    assert server.stdout
                    yield server.stdout.readline().strip()
                finally:
                    server.terminate()

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with serving("view", "demo.hlt", "--no-browser") as address, direct.open(address) as page:
            assert b"<canvas" in page.read()
        with serving("sim", "demo", "--serve") as port:
            run(holter, "flash", "--port", port)
            run(holter, "info", "--port", port)


if __name__ == "__main__":
    main()
