/* Every M instruction on every pair of edge values. C leaves some undefined, so they are written as assembly. */
#include "io.h"

static const uint32_t EDGES[] = {0, 1, 7, -7, -1, INT32_MAX, INT32_MIN};

#define SHOW_TABLE(name)                                                              \
  do {                                                                                \
    uint32_t digest = 0, result;                                                      \
    for (const uint32_t *a = EDGES; a < EDGES + COUNT(EDGES); a++) {                  \
      for (const uint32_t *b = EDGES; b < EDGES + COUNT(EDGES); b++) {                \
        __asm__ volatile(name " %0, %1, %2" : "=r"(result) : "r"(*a), "r"(*b));       \
        digest = digest * 1000003 + (digest >> 27) + result;                          \
      }                                                                               \
    }                                                                                 \
    show(digest);                                                                     \
    print(name "\n");                                                                 \
  } while (0)

int main(void) {
  SHOW_TABLE("mul");
  SHOW_TABLE("mulh");
  SHOW_TABLE("mulhsu");
  SHOW_TABLE("mulhu");
  SHOW_TABLE("div");
  SHOW_TABLE("divu");
  SHOW_TABLE("rem");
  SHOW_TABLE("remu");
  return 0;
}
