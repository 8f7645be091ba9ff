"""Runs the microholter firmware without a board."""
