"""Fits the analysis's networks. It needs PyTorch and the databases, and is no part of what users install."""
