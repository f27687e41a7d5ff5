#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

int write(int descriptor, const void *bytes, unsigned length);
_Noreturn void exit(int status);

static inline void print_to(int descriptor, const char *text) {
  unsigned length = 0;
  while (text[length]) length++;
  write(descriptor, text, length);
}

static inline void print(const char *text) { print_to(1, text); }

/* In hexadecimal, which needs no division and so few cycles. */
static inline void show(uint32_t value) {
  char text[9];
  for (int at = 7; at >= 0; at--, value >>= 4) text[at] = "0123456789abcdef"[value & 15];
  text[8] = ' ';
  write(1, text, sizeof text);
}
