/* Start-up and I/O for QEMU's Cortex-M and RV32 machines, through semihosting. */
#include "board.h"

#include <stdint.h>

enum { SYS_OPEN = 0x01, SYS_WRITE0 = 0x04, SYS_READ = 0x06, SYS_EXIT = 0x18 };
enum { EXIT_PASSED = 0x20026, EXIT_FAILED = 0x20023 };

extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];
int main(void);
void start(void);

static intptr_t ask_host(intptr_t operation, intptr_t argument) {
#ifdef __riscv
    register intptr_t result __asm__("a0") = operation;
    register intptr_t block __asm__("a1") = argument;
    __asm__ volatile(".balign 16; .option push; .option norvc;"
                     "slli zero, zero, 0x1f; ebreak; srai zero, zero, 7; .option pop"
                     : "+r"(result)
                     : "r"(block)
                     : "memory");
#else
    register intptr_t result __asm__("r0") = operation;
    register intptr_t block __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(result) : "r"(block) : "memory");
#endif
    return result;
}

int puts(const char *line) {
    ask_host(SYS_WRITE0, (intptr_t)line);
    ask_host(SYS_WRITE0, (intptr_t) "\n");
    return 0;
}

int board_read(void) {
    static intptr_t console = -1;
    unsigned char byte = 0;
    if (console < 0) {
        const intptr_t open[] = {(intptr_t) ":tt", 0, 3};
        console = ask_host(SYS_OPEN, (intptr_t)open);
    }
    const intptr_t read[] = {console, (intptr_t)&byte, 1};
    return ask_host(SYS_READ, (intptr_t)read) == 0 ? byte : -1;
}

/* Apart from start(), or -flto could save FPU registers before the FPU is on. */
__attribute__((noinline)) static void run_main(void) {
    ask_host(SYS_EXIT, main() == 0 ? EXIT_PASSED : EXIT_FAILED);
}

void start(void) {
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88 |= 0xFU << 20; /* CPACR: turn the FPU on */
    __asm__ volatile("dsb; isb");
#endif
    for (volatile uint32_t *word = data_start; word < bss_end; word++) {
        *word = word < data_end ? data_image[word - data_start] : 0;
    }
    run_main();
}

#ifdef __riscv
__asm__(".pushsection .boot, \"ax\"; .option push; .option arch, +zicsr;"
        "la sp, stack_top; li t0, 0x2000; csrs mstatus, t0;" /* mstatus.FS: turn the FPU on */
        "j start; .option pop; .popsection");
#else
static void fault(void) {
    puts("hard fault");
    ask_host(SYS_EXIT, EXIT_FAILED);
}

/* C++ objects name these. Nothing throws, so they stand in for the unwinder. */
void __aeabi_unwind_cpp_pr0(void) {} /* NOLINT: the ABI reserves the name for this */
void __aeabi_unwind_cpp_pr1(void) {} /* NOLINT */

__attribute__((section(".boot"), used)) static const uintptr_t vectors[] = {
    (uintptr_t)stack_top, (uintptr_t)start, (uintptr_t)fault, (uintptr_t)fault};
#endif
