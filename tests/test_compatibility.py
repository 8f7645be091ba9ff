"""Programs written against any release keep working. released-api.txt lists the modules, names and parameters."""

import inspect
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

RELEASED = dict(
    line.split(":") for line in (Path(__file__).parent / "formats/released-api.txt").read_text().splitlines()
)


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_keeps_its_names_and_parameters(path):
    module = import_module(path)
    for entry in filter(None, RELEASED[path].strip().split(", ")):
        name, is_called, parameters = entry.rstrip(")").partition("(")
        found = reduce(getattr, name.split("."), module)
        if is_called:
            positional, _, keywords = (part.split() for part in parameters.partition("*"))
            signature = inspect.signature(found)
            bound = signature.bind(*positional, **{keyword: keyword for keyword in keywords})
            assert all(bound.arguments.get(parameter) == parameter for parameter in positional), entry


def test_an_old_path_gives_the_very_same_module():
    from microholter.export import to_csv

    from microholter import blocks

    assert blocks is import_module("microholter.decoder.blocks")
    assert to_csv is import_module("microholter.outputs.export.to_csv")


def test_a_module_that_never_was_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import_module("microholter.export.to_nothing")


def test_a_moved_module_still_runs_as_a_program():
    process = subprocess.run([sys.executable, "-m", "microholter_sim.day", "--help"], capture_output=True, text=True)
    assert process.returncode == 0
    assert "usage:" in process.stdout
