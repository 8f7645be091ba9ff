"""The constants of the .hlt format, which docs/format.md describes."""

from micropython import const

MAJOR = const(3)
MINOR = const(0)
MODES = const(("aztec", "classic", "lossless", "events"))

SYNC = const(0xA5)
PREFIX = const(16)
CRC_SIZE = const(4)
START_TIME_AT = const(PREFIX + 15)  # in the header

# Block types. LOST and LEAD_OFF are the two kinds of gap.
HEADER = const(0x48)
AZTEC = const(0x41)
CLASSIC = const(0x43)
LOSSLESS = const(0x4C)
STRIP = const(0x53)
LOST = const(0x47)
LEAD_OFF = const(0x4F)
END = const(0x45)
TIME = const(0x54)
PADDING = const(0x50)

# Why a recording ended.
STOPPED = const(0)
FULL = const(1)
BATTERY = const(2)
LEADS_OFF = const(3)
MOVED = const(4)  # it goes on in the next piece

# Why a piece is stored in another place than the one before.
CARD_LOST = const(1)
CARD_FULL = const(2)
CARD_BACK = const(3)

START_LEVEL = const(2048)  # where the trace of a block starts from

# The parts of a template that a beat may go without. Between them lies the QRS.
P_WAVE = const(1)
T_WAVE = const(2)

MAX_BLOCK = const(4096)
# One last block, a repeat of the header and the end block.
CLOSE_RESERVE = const(MAX_BLOCK + 80)
