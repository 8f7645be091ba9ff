"""Makes and examines cards' images with dosfstools and mtools, which share nothing with the firmware's FAT."""

import os
import shutil
import subprocess

import pytest

OTHER_FILES = {"notes.txt": b"keep me\n" * 700, "A photo with a long name.jpg": bytes(range(256)) * 150}
THOROUGH = bool(os.environ.get("HOLTER_THOROUGH"))
_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])


def tool(name, *arguments, check=True, **options):
    program = shutil.which(name, path=_PATH)
    if not program:
        pytest.skip("needs dosfstools and mtools")
    environment = os.environ | {"MTOOLS_SKIP_CHECK": "1"}
    return subprocess.run([program, *map(str, arguments)], capture_output=True, check=check, env=environment, **options)


def used_card(image, mebibytes=300, *layout):
    """It holds a person's files, and what they deleted lies in its free space."""
    with image.open("wb") as file:
        file.truncate(mebibytes << 20)
    tool("mkfs.fat", *(layout or ("-F", 32, "-s", 8)), image)
    for name, data in [("deleted", b"\xa5private" * 20_000), *OTHER_FILES.items()]:
        put(image, name, data)
    tool("mdel", "-i", image, "::deleted")
    return image


def put(image, name, data):
    tool("mcopy", "-i", image, "-", f"::{name}", input=data)


def complaints(image):
    """What fsck.fat would mend."""
    checked = tool("fsck.fat", "-n", image, check=False, text=True)
    return checked.stdout.splitlines()[1:-1] if checked.returncode else []


def assert_others_whole(image):
    for name, data in OTHER_FILES.items():
        assert tool("mtype", "-i", image, f"::{name}").stdout == data


def in_computer(image, folder):
    """The card's files, as a computer sees them."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    tool("mcopy", "-s", "-n", "-i", image, "::*", folder)
    return folder
