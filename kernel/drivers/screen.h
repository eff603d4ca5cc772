/* The display that the boot loader left behind, as a terminal. The console does the locking. */
#pragma once

#include "kernel/lib/types.h"

/* Reach the display through the boot page tables. Tells whether there is one. */
bool screen_init(void);

/* mm_init() takes those tables away: stop drawing before it, and map the display again after. */
void screen_suspend(void);
void screen_resume(void);

/* Make sure that drawing works, and that what follows is plain text. */
void screen_enter_panic(void);

/* This changes only the text. It is seen once its row has been drawn. */
void screen_write(const char *bytes, size_t length);
void screen_draw_row(unsigned int row);

/* Both are 0 if there is no screen. */
unsigned int screen_rows(void);
unsigned int screen_columns(void);
