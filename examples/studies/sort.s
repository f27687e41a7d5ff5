# RV32IM: an insertion sort of 200 numbers. It exits with the 101st smallest.
        .equ COUNT, 200
        .equ LIST, 0x20000000

        .globl _start
_start: li   s0, LIST
        addi s1, s0, 4 * COUNT
        mv   t0, s0
        li   t1, 1
        li   t2, 75
        li   t3, 65537
fill:   mul  t1, t1, t2             # the powers of 75 modulo 65537, and of each the low byte
        remu t1, t1, t3
        andi t4, t1, 255
        sw   t4, 0(t0)
        addi t0, t0, 4
        bne  t0, s1, fill

        addi t0, s0, 4
next:   lw   t1, 0(t0)
        mv   t2, t0
shift:  lw   t3, -4(t2)
        bgeu t1, t3, place
        sw   t3, 0(t2)
        addi t2, t2, -4
        bne  t2, s0, shift
place:  sw   t1, 0(t2)
        addi t0, t0, 4
        bne  t0, s1, next

        lw   a0, 400(s0)
        li   a7, 93
        ecall
