// Starts MicroPython with the heap size given on the command line, imports `job`, and exits QEMU with the result.
#include <stdlib.h>

#include "py/builtin.h"
#include "py/cstack.h"
#include "py/gc.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "shared/runtime/gchelper.h"

// The rp2 port's stack, so that calls nested too deep for a Pico fail here too.
#define STACK_BYTES (8 * 1024)
#define APPLICATION_EXIT (0x20026)

extern char heap_start[], stack_top[];

struct _mp_state_thread_t *thread_states[2];
volatile int current_core;

static MP_NORETURN void finish(int status) {
    for (;;) {
        host_call(HOST_EXIT, (int[]) {APPLICATION_EXIT, status});
    }
}

static size_t heap_bytes(void) {
    char text[16];
    uintptr_t arguments[] = {(uintptr_t)text, sizeof(text)};
    host_call(HOST_COMMAND_LINE, arguments);
    return atoi(text);
}

void reset(void) {
    mp_thread_set_state(&mp_state_ctx.thread);
    mp_cstack_init_with_top(stack_top, STACK_BYTES);
    gc_init(heap_start, heap_start + heap_bytes());
    mp_init();
    nlr_buf_t caught;
    if (nlr_push(&caught) == 0) {
        mp_import_name(qstr_from_str("job"), mp_const_none, MP_OBJ_NEW_SMALL_INT(0));
        finish(0);
    }
    mp_obj_print_exception(&mp_plat_print, caught.ret_val);
    finish(1);
}

static MP_NORETURN void fault(void) {
    mp_print_str(&mp_plat_print, "processor fault\n");
    finish(2);
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {stack_top, reset, fault, fault};

void nlr_jump_fail(void *value) {
    fault();
}

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

void mp_hal_stdout_tx_strn_cooked(const char *text, size_t length) {
    while (length--) {
        host_call(HOST_WRITE_CHARACTER, text++);
    }
}

mp_uint_t mp_thread_create(void *(*entry)(void *), void *argument, size_t *stack_size) {
    mp_raise_NotImplementedError(NULL);
}

mp_uint_t mp_thread_get_id(void) {
    return 1;
}

void mp_thread_start(void) {
}

void mp_thread_finish(void) {
}
