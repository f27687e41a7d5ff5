/* For rv32im.adl: prints the primes below 100, with no C library.
 *
 *   riscv64-unknown-elf-gcc -march=rv32im -mabi=ilp32 -O2 -mno-relax -ffreestanding -nostdlib examples/primes.c -o primes.elf
 *   npx gen run specs/rv32im.adl primes.elf
 *
 * -mno-relax keeps the linker from addressing data through gp, which nothing here sets.
 */
enum { LIMIT = 100, STDOUT = 1, SYS_WRITE = 64, SYS_EXIT = 93 };

static long call_linux(long number, long first, long second, long third) {
  register long a0 __asm__("a0") = first;
  register long a1 __asm__("a1") = second;
  register long a2 __asm__("a2") = third;
  register long a7 __asm__("a7") = number;
  __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
  return a0;
}

static void print_line(unsigned number) {
  char text[11];
  char *const end = text + sizeof text;
  char *start = end;
  *--start = '\n';
  do *--start = '0' + number % 10;
  while (number /= 10);
  call_linux(SYS_WRITE, STDOUT, (long)start, end - start);
}

static char is_composite[LIMIT];

void _start(void) {
  for (unsigned number = 2; number < LIMIT; number++) {
    if (is_composite[number]) continue;
    print_line(number);
    for (unsigned multiple = number * number; multiple < LIMIT; multiple += number) is_composite[multiple] = 1;
  }
  call_linux(SYS_EXIT, 0, 0, 0);
}
