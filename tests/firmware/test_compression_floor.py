"""Holds the sizes reached on MIT-BIH, lead 0, as a floor."""

import json

import pytest


@pytest.mark.parametrize(("mode", "bits_per_second", "prdn"), [("aztec", 150, 7.4), ("lossless", 3.85 * 360, 0)])
def test_mitdb_stays_as_small_and_as_true(data, unix_engine, holter, mode, bits_per_second, prdn):
    status, output, _ = holter("verify", data / "mitdb", "--mode", mode, "--tolerance", 50, "--json")
    result = json.loads(output)
    assert (status, len(result["records"]), result["total"]["bound_held"]) == (0, 48, True)
    assert result["total"]["mean"]["bits_per_second"] <= bits_per_second
    assert result["total"]["mean"]["prdn"] <= prdn
