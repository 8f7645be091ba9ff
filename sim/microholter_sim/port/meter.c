// The `meter` module: charges the ticks spent in a function, less those of metered functions it calls, to an account.
#include "py/runtime.h"

#define ACCOUNTS (256)

// The first CMSDK timer, which counts down at 25 MHz.
typedef struct {
    uint32_t control, value, reload;
} cmsdk_timer_t;
#define TIMER ((volatile cmsdk_timer_t *)0x40000000)

typedef struct {
    mp_obj_base_t base;
    mp_obj_t function;
    size_t account;
} metered_t;

static uint32_t ticks[ACCOUNTS];
static uint32_t last_reading;
static size_t open_account;

static inline size_t switch_to(size_t account) {
    uint32_t reading = TIMER->value;
    size_t previous = open_account;
    ticks[previous] += last_reading - reading;
    last_reading = reading;
    open_account = account;
    return previous;
}

static mp_obj_t metered_call(mp_obj_t self_in, size_t count, size_t keywords, const mp_obj_t *arguments) {
    metered_t *self = self_in;
    size_t caller = switch_to(self->account);
    mp_obj_t result = mp_call_function_n_kw(self->function, count, keywords, arguments);
    switch_to(caller);
    return result;
}
static MP_DEFINE_CONST_OBJ_TYPE(metered_type, MP_QSTR_metered, MP_TYPE_FLAG_BINDS_SELF, call, metered_call);

static size_t account_number(mp_obj_t number) {
    return mp_get_index(&metered_type, ACCOUNTS, number, false);
}

// wrap(function, account). Account 0 takes whatever no metered function does.
static mp_obj_t meter_wrap(mp_obj_t function, mp_obj_t account) {
    if (!TIMER->control) {
        TIMER->reload = TIMER->value = UINT32_MAX;
        TIMER->control = 1;
    }
    metered_t *metered = mp_obj_malloc(metered_t, &metered_type);
    metered->function = function;
    metered->account = account_number(account);
    return metered;
}
static MP_DEFINE_CONST_FUN_OBJ_2(meter_wrap_obj, meter_wrap);

// take(account): its ticks since they were last taken.
static mp_obj_t meter_take(mp_obj_t account) {
    uint32_t *balance = &ticks[account_number(account)];
    mp_obj_t taken = mp_obj_new_int_from_uint(*balance);
    *balance = 0;
    return taken;
}
static MP_DEFINE_CONST_FUN_OBJ_1(meter_take_obj, meter_take);

static const mp_rom_map_elem_t meter_globals_table[] = {
    {MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_meter)},
    {MP_ROM_QSTR(MP_QSTR_wrap), MP_ROM_PTR(&meter_wrap_obj)},
    {MP_ROM_QSTR(MP_QSTR_take), MP_ROM_PTR(&meter_take_obj)},
};
static MP_DEFINE_CONST_DICT(meter_globals, meter_globals_table);

const mp_obj_module_t meter_module = {{&mp_type_module}, (mp_obj_dict_t *)&meter_globals};
MP_REGISTER_MODULE(MP_QSTR_meter, meter_module);
