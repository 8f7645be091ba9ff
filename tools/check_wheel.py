"""Builds the wheel, installs it in a fresh environment outside the checkout, and verifies and flashes from there."""

import os
import subprocess
import sys
import tempfile
import venv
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
        serve = [str(holter), "sim", "demo", "--serve"]
        with subprocess.Popen(serve, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as board:
            try:
                assert board.stdout
                port = board.stdout.readline().strip()
                run(holter, "flash", "--port", port)
                run(holter, "info", "--port", port)
            finally:
                board.terminate()


if __name__ == "__main__":
    main()
