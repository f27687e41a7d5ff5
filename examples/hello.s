# For rv32im.adl: prints a greeting, then 10! in decimal.
#   npx gen run specs/rv32im.adl examples/hello.s
        .equ    STDOUT, 1
        .equ    SYS_WRITE, 64
        .equ    SYS_EXIT, 93

        .text
        .globl  _start
_start: la      a1, greeting
        la      a2, greeting_end
        call    print

        li      t0, 1                   # the product
        li      t1, 10
factor: mul     t0, t0, t1
        addi    t1, t1, -1
        bnez    t1, factor

        la      a1, newline             # the digits go before it, last one first
        addi    a2, a1, 1
        li      t1, 10
digit:  remu    t2, t0, t1
        divu    t0, t0, t1
        addi    t2, t2, '0'
        addi    a1, a1, -1
        sb      t2, 0(a1)
        bnez    t0, digit
        call    print

        li      a0, 0
        li      a7, SYS_EXIT
        ecall

# Writes the bytes from a1 up to a2.
print:  li      a0, STDOUT
        sub     a2, a2, a1
        li      a7, SYS_WRITE
        ecall
        ret

        .data
greeting:
        .ascii  "Hello from RV32IM! 10! = "
greeting_end:
        .space  10
newline:
        .ascii  "\n"
