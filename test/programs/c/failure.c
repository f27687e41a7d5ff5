/* Both output streams, what write returns, and an exit from below main with a status over 255. */
#include "io.h"

__attribute__((noinline)) static void give_up(void) {
  print_to(2, "giving up\n");
  exit(256 + 42);
}

int main(void) {
  print_to(2, "starting\n");
  show(write(1, "abc ", 4));
  show(write(1, "", 0));
  show(write(999, "lost", 4));
  print("\n");
  give_up();
  print("not reached\n");
  return 0;
}
