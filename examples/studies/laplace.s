# RV32IM: two passes of the Laplace filter over a picture of 64 by 48 words, in place.
# It exits with the low byte of the sum of what it stores.
        .equ ROW, 4 * 64
        .equ BYTES, 48 * ROW
        .equ PICTURE, 0x20000000

        .globl _start
_start: li   s0, PICTURE
        li   s1, PICTURE + BYTES
        mv   t0, s0
        li   t1, 1
fill:   slli t2, t1, 2              # each point is 5 times the last and 7, modulo 256
        add  t1, t1, t2
        addi t1, t1, 7
        andi t1, t1, 255
        sw   t1, 0(t0)
        addi t0, t0, 4
        bne  t0, s1, fill

        li   a0, 0
        li   s2, 2
        addi s1, s1, -ROW
pass:   addi t0, s0, ROW
point:  lw   t1, -ROW(t0)
        lw   t2, ROW(t0)
        lw   t3, -4(t0)
        lw   t4, 4(t0)
        lw   t5, 0(t0)
        add  t1, t1, t2
        add  t3, t3, t4
        slli t5, t5, 2
        add  t1, t1, t3
        sub  t5, t5, t1
        andi t5, t5, 255
        sw   t5, 0(t0)
        add  a0, a0, t5
        addi t0, t0, 4
        bne  t0, s1, point
        addi s2, s2, -1
        bnez s2, pass

        li   a7, 93
        ecall
