/* Give flash_origin and ram_origin with --defsym. The sizes are those of the smallest board. */
MEMORY {
    flash (rx) : ORIGIN = flash_origin, LENGTH = 256K
    ram (rw) : ORIGIN = ram_origin, LENGTH = 16K
}
ENTRY(start)
SECTIONS {
    .text : { KEEP(*(.boot)) *(.text* .rodata* .srodata*) } > flash
    .ARM.exidx : { *(.ARM.exidx*) } > flash
    .data : ALIGN(8) { data_start = .; *(.data* .sdata*) . = ALIGN(8); data_end = .; } > ram AT > flash
    .bss : { *(.bss* .sbss* COMMON) . = ALIGN(8); bss_end = .; } > ram
    data_image = LOADADDR(.data);
    stack_top = ORIGIN(ram) + LENGTH(ram);
}
