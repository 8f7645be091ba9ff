"""The published detectors that the device's is compared with. `runner.find_beats` runs any of them by name.

A method is one module, named as here but with underscores. It has `detect(millivolts, rate, factor) -> Beats`, and
FACTOR, the default of the number that sets its threshold. `syntactic` alone reads codes instead of samples.
"""

DEVICE = "device"
SYNTACTIC = "syntactic"
METHODS = (
    "jane",
    "pan-tompkins",
    "df1",
    "clt",
    "fir-threshold",
    "balda",
    "template-correlation",
    "template-subtraction",
    "automaton",
)
PEERS = ("xqrs", "sleepecg", "neurokit2")
NAMES = (DEVICE, *METHODS, SYNTACTIC, *PEERS)
