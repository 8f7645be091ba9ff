"""In `events` mode, `triggers` and `novelty` choose the exact `strips`."""
