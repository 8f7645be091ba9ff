"""The microholter firmware: `recorder` joins detector/ and codec/, and `app` runs it on a device/.

The host links every module as it compiles or loads it (microholter_sim.toolchain.linking). It fills in each imported
`const`, which so costs nothing, and it puts all modules side by side, so no two may have the same file name.
"""

VERSION = "0.3.0"
