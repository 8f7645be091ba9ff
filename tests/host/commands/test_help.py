import pkgutil
import re

from microholter import commands


def test_a_bare_holter_lists_every_command_under_its_job(holter):
    status, out, _ = holter()
    assert (status, out) == holter("--help")[:2]
    assert re.findall(r"^(\w+).*:$", out, re.MULTILINE) == ["options", "try", "record", "review", "evaluate"]
    names = [found.name for found in pkgutil.iter_modules(commands.__path__) if not found.name.startswith("_")]
    assert sorted(re.findall(r"^  (\w+)  ", out, re.MULTILINE)) == names
    assert out.endswith("holter view demo\n")


def test_an_unknown_command_gets_one_line(holter):
    status, _, err = holter("veiw")
    assert (status, err.count("\n"), "view" in err) == (2, 1, True)
