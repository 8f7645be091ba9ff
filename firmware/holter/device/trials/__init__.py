"""What a board loads only for `holter verify --port` and `holter selftest`."""
