# A bare MicroPython for the Cortex-M0+, to run on QEMU's mps2-an385. TOP is MicroPython's source.
include $(TOP)/py/mkenv.mk
CROSS_COMPILE := arm-none-eabi-
include $(TOP)/py/py.mk
.DEFAULT_GOAL := $(BUILD)/micropython.elf

# The optimisation levels are the rp2 port's.
CFLAGS += -I. -I$(TOP) -I$(BUILD) -std=gnu11 -Wall -mthumb -mcpu=cortex-m0plus -Os -DNDEBUG
CFLAGS += -ffunction-sections -fdata-sections
CSUPEROPT := -O2
$(PY_BUILD)/map.o $(PY_BUILD)/mpz.o: CFLAGS += -O2

SRC_C := main.c files.c meter.c shared/runtime/gchelper_generic.c
SRC_QSTR += files.c meter.c
OBJ := $(PY_CORE_O) $(addprefix $(BUILD)/, $(SRC_C:.c=.o))

$(BUILD)/micropython.elf: $(OBJ)
	$(CC) $(CFLAGS) -nostartfiles --specs=nosys.specs -T mps2.ld -Wl,--gc-sections -o $@ $^

include $(TOP)/py/mkrules.mk
