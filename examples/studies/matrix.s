# RV32IM: the product of two matrices of 24 by 24 words. It exits with the second byte of the sum of its elements.
        .equ N, 24
        .equ ROW, 4 * N
        .equ B, 0x20000000          # read by columns, and so placed where a scratch-pad may be
        .equ A, B + N * ROW
        .equ C, A + N * ROW

        .globl _start
_start: li   s0, B                  # B, then A, hold 0, 3, 6 …, each modulo 256
        li   s1, C
        li   t0, 0
fill:   andi t1, t0, 255
        sw   t1, 0(s0)
        addi s0, s0, 4
        addi t0, t0, 3
        bne  s0, s1, fill

        li   a0, 0
        li   s2, A
row:    li   s3, B
        addi s4, s3, ROW
        addi s5, s2, ROW
column: mv   t0, s2
        mv   t1, s3
        li   t2, 0
inner:  lw   t3, 0(t0)
        lw   t4, 0(t1)
        addi t0, t0, 4
        mul  t3, t3, t4
        addi t1, t1, ROW
        add  t2, t2, t3
        bne  t0, s5, inner
        sw   t2, 0(s1)
        add  a0, a0, t2
        addi s1, s1, 4
        addi s3, s3, 4
        bne  s3, s4, column
        mv   s2, s5
        bne  s2, s0, row

        srli a0, a0, 8
        li   a7, 93
        ecall
