"""Turns samples and beats into the blocks of a .hlt file. docs/compression.md explains the method.

track -> prediction -> aztec, classic or lossless -> entropy -> framing, with the beats in notes.
`height` or `budget` sets the tolerance, and `selection` adds the exact strips of `events` mode.
"""
