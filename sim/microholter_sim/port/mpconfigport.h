#include <alloca.h>
#include <stdint.h>

// As on the rp2 port: everything that sets the cost of an opcode, a call or an allocation.
#define MICROPY_CONFIG_ROM_LEVEL        (MICROPY_CONFIG_ROM_LEVEL_EXTRA_FEATURES)
#define MICROPY_OPT_COMPUTED_GOTO       (1)
#define MICROPY_QSTR_BYTES_IN_HASH      (1)
#define MICROPY_ALLOC_PATH_MAX          (128)
#define MICROPY_ENABLE_GC               (1)
#define MICROPY_GC_STACK_ENTRY_TYPE     uint16_t
#define MICROPY_LONGINT_IMPL            (MICROPY_LONGINT_IMPL_MPZ)
#define MICROPY_PERSISTENT_CODE_LOAD    (1)
#define MICROPY_EMIT_THUMB              (1)
#define MICROPY_EMIT_THUMB_ARMV7M       (0)
#define MICROPY_SCHEDULER_DEPTH         (8)
#define MICROPY_SCHEDULER_STATIC_NODES  (1)
#define MICROPY_PY_THREAD               (1)
#define MICROPY_PY_THREAD_GIL           (0)
#define MICROPY_STACK_CHECK_MARGIN      (256)
#define MICROPY_USE_INTERNAL_ERRNO      (1)
#define MICROPY_MAKE_POINTER_CALLABLE(p) ((void *)((mp_uint_t)(p) | 1))

// Unlike the rp2 port: no floats, so that the firmware cannot use one unnoticed, and no console.
#define MICROPY_FLOAT_IMPL              (MICROPY_FLOAT_IMPL_NONE)
#define MICROPY_PY_SYS_STDFILES         (0)
#define MICROPY_PY_BUILTINS_INPUT       (0)
#define MICROPY_PY_BUILTINS_HELP        (0)
#define MICROPY_KBD_EXCEPTION           (0)
#define MICROPY_PY_UCTYPES              (0)
#define MICROPY_USE_INTERNAL_PRINTF     (0)
#define MICROPY_HAS_FILE_READER         (1)
#define MICROPY_GCREGS_SETJMP           (1)

// Lets the benchmark count allocations; it costs nothing where there are none.
#define MICROPY_MEM_STATS               (1)
#define MICROPY_MALLOC_USES_ALLOCATED_SIZE (1)

#define MICROPY_HW_BOARD_NAME           "mps2-an385"
#define MICROPY_HW_MCU_NAME             "Cortex-M0+"
#define MP_STATE_PORT                   MP_STATE_VM
#define MP_SSIZE_MAX                    (0x7fffffff)

typedef long mp_off_t;
