import re
import shlex
import subprocess
import sys
from pathlib import Path

import microholter
from microholter.cli import build_parser

PROJECT = Path(__file__).parents[2]
LIBRARY = (PROJECT / "docs" / "library.md").read_text(encoding="utf-8")


def test_every_public_name_exists_and_is_documented():
    for name in microholter.__all__:
        assert getattr(microholter, name).__name__ == name
        assert f"`{name}" in LIBRARY


def test_the_documented_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", LIBRARY, re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith("Se 100.00 %, +P 100.00 %")


def test_help_loads_no_heavy_library():
    script = "import sys; from microholter.cli import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "wfdb", "matplotlib", "rich"} & set(loaded)


def test_every_command_has_examples_that_parse(holter):
    commands = re.findall(r"^  (\w+)  ", holter("--help")[1], re.MULTILINE)
    assert len(commands) >= 16
    for command in commands:
        examples = re.findall(r"^  holter (.*?)(?:\s+#.*)?$", holter(command, "--help")[1], re.MULTILINE)
        assert examples
        for example in examples:
            assert build_parser().parse_args(shlex.split(example)).command == command


def test_every_link_in_the_docs_leads_to_a_file():
    pages = [PROJECT / "README.md", *(PROJECT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
