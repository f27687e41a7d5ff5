/* Bytes, halves and words in every lane; initialised data; and a bss that spans pages. */
#include "io.h"

static volatile union {
  uint32_t words[2];
  uint16_t halves[4];
  int16_t signed_halves[4];
  uint8_t bytes[8];
  int8_t signed_bytes[8];
} data = {{0x80ff7f01, 0x7fff8000}};

static volatile uint32_t zeroed[5000];

int main(void) {
  for (int at = 0; at < 4; at++) {
    show(data.bytes[at]);
    show(data.signed_bytes[at]);
    show(data.halves[at]);
    show(data.signed_halves[at]);
    print("\n");
  }
  for (int at = 0; at < 4; at++) {
    data.bytes[at] = 0xa0 + at;
    data.halves[2 + at % 2] = 0xb000 + at;
    show(data.words[0]);
    show(data.words[1]);
  }
  uint32_t seen = 0;
  for (unsigned at = 0; at < COUNT(zeroed); at += 499) seen |= zeroed[at];
  zeroed[COUNT(zeroed) - 1] = 0xc0ffee;
  show(seen);
  show(zeroed[COUNT(zeroed) - 1]);
  print("\n");
  return 0;
}
