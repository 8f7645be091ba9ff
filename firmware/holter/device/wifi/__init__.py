"""The access point, and what it serves. None of it is loaded unless the setting `wifi` is on."""
