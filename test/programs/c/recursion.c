/* Deep, double and mutual recursion. */
#include "io.h"

static unsigned fibonacci(unsigned n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static unsigned ackermann(unsigned m, unsigned n) {
  if (m == 0) return n + 1;
  return ackermann(m - 1, n == 0 ? 1 : ackermann(m, n - 1));
}

static int is_odd(unsigned n);
static int is_even(unsigned n) { return n == 0 || is_odd(n - 1); }
static int is_odd(unsigned n) { return n != 0 && is_even(n - 1); }

/* Volatile, so that the compiler cannot work out the results. */
static volatile unsigned two = 2, nine = 9;

int main(void) {
  show(fibonacci(nine));
  show(ackermann(two, two + 1));
  show(is_odd(nine));
  print("\n");
  return 0;
}
