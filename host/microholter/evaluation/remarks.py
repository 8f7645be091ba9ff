"""Remarks that close the text of `holter verify`, whatever it scores."""

from collections.abc import Iterator, Mapping
from typing import Any


def on_synthetic(document: Mapping[str, Any]) -> Iterator[str]:
    if document["synthetic"]:
        yield "A synthetic signal's figures say nothing about real ECG."


def on_failures(document: Mapping[str, Any]) -> Iterator[str]:
    if document["errors"]:
        yield "Left out, as they failed: " + ", ".join(error["name"] for error in document["errors"]) + "."
