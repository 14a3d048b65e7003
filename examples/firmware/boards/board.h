/* All that the bare-metal programs need of a board. Each board also starts main(). */
#ifndef BOARD_H
#define BOARD_H

#ifdef __cplusplus
extern "C" {
#endif

/* Write a line. It has the C library's name, so that the same programs run on a desk. */
int puts(const char *line);

/* The next byte of input, or -1 at its end. */
int board_read(void);

#ifdef __cplusplus
}
#endif
#endif
