/* Indirect jumps: a table of function pointers, and a switch that becomes a jump table. */
#include "io.h"

static int negate(int value) { return -value; }
static int square(int value) { return value * value; }
static int halve(int value) { return value >> 1; }

static int (*volatile functions[])(int) = {square, negate, halve};

__attribute__((noinline)) static int apply(char command, int value) {
  switch (command) {
    case 'a': return value + 17;
    case 'b': return value ^ 0x5a5;
    case 'c': return value << 3;
    case 'd': return functions[0](value);
    case 'e': return functions[1](value);
    case 'f': return functions[2](value) - 1;
    case 'g': return value | 0x100;
    case 'h': return value < 0;
    default: return value - 1;
  }
}

int main(void) {
  int value = 3;
  for (const char *command = "adbecfgzha"; *command; command++) show(value = apply(*command, value));
  print("\n");
  return 0;
}
