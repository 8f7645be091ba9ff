// The source distribution has no extmod/; py/modsys.c needs only this.
#define MICROPY_PLATFORM_COMPILER "GCC"
