class HolterError(Exception):
    """An expected failure. Its message is one line that names the cause and the remedy."""
