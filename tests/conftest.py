import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from microholter.cli import main
from microholter.errors import HolterError
from microholter_sim import qemu, qemu_build, unix

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder that holds the PhysioNet databases."""
    folder = os.environ.get("HOLTER_DATA")
    if not folder or not all((Path(folder) / name).is_dir() for name in ("mitdb", "nstdb", "qtdb", "ptbdb")):
        pytest.skip("needs HOLTER_DATA to name a folder with mitdb, nstdb, qtdb and ptbdb")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def unix_engine():
    if obstacle := unix.obstacle():
        pytest.skip(obstacle)


@pytest.fixture(scope="session")
def qemu_engine():
    try:
        qemu.require("qemu-system-arm")
        qemu_build.build()
    except HolterError as error:
        pytest.skip(str(error))


@pytest.fixture
def holter(capsys):
    """Runs the command in this process, and gives (exit status, stdout, stderr)."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"nothing may skip in CI: {report.longrepr}"
    return report
