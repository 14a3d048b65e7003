/* I/O for an ATmega2560, on USART0. avr-libc does the start-up. */
#include "board.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

static void send(char byte) {
    UCSR0B = _BV(TXEN0) | _BV(RXEN0);
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (uint8_t)byte;
}

int puts(const char *line) {
    while (*line) {
        send(*line++);
    }
    send('\n');
    return 0;
}

int board_read(void) {
    UCSR0B = _BV(TXEN0) | _BV(RXEN0);
    loop_until_bit_is_set(UCSR0A, RXC0);
    return UDR0;
}

/* After main: simavr stops when the processor sleeps with interrupts off. */
__attribute__((destructor)) static void halt(void) {
    cli();
    sleep_enable();
    sleep_cpu();
}
