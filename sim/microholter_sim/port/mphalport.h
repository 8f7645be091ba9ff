// ARM semihosting, through which QEMU lends the host's files and console.
enum {
    HOST_OPEN = 0x01,
    HOST_CLOSE = 0x02,
    HOST_WRITE_CHARACTER = 0x03,
    HOST_WRITE = 0x05,
    HOST_READ = 0x06,
    HOST_COMMAND_LINE = 0x15,
    HOST_EXIT = 0x20,
};

static inline int host_call(int operation, const void *arguments) {
    register int r0 __asm__ ("r0") = operation;
    register const void *r1 __asm__ ("r1") = arguments;
    __asm__ volatile ("bkpt 0xab" : "+r" (r0) : "r" (r1) : "memory");
    return r0;
}
