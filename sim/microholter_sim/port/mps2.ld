/* QEMU loads every section where it runs and zeroes the rest, so there is nothing to copy at reset. */
MEMORY {
    ROM : ORIGIN = 0x00000000, LENGTH = 4M
    RAM : ORIGIN = 0x20000000, LENGTH = 4M
}

ENTRY(reset)

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > ROM
    .ARM.exidx : { *(.ARM.exidx*) } > ROM
    .data : { *(.data*) } > RAM
    .bss : { *(.bss*) *(COMMON) } > RAM
    /* On a page of its own: QEMU is slow to write a page that also holds code. */
    heap_start = ALIGN(4096);
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
