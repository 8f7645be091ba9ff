"""The microholter firmware."""

VERSION = "0.1.0"
