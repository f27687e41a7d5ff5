; The filter of fir.s, one operation after another: each sees the result of the last, and jumps have no slots.
        .equ TAPS, 12
        .equ N, 32

        mvk   x, a3
        mvk   y, b3
        mvk   N, b0
sample: mv    a3, a4
        mvk   h, b4
        mvk   TAPS / 4, b1
        zero  a7
        zero  b7
taps:   ldw   *b4++, b5
        ldw   *b4++, b8
        ldh   *a4--, a5
        ldh   *a4--, b9
        ldh   *a4--, a8
        ldh   *a4--, b10
        mpy   a5, b5, a6
        mpylh b9, b5, b6
        mpy   a8, b8, a9
        mpylh b10, b8, b11
        add   a6, a7, a7
        add   b6, b7, b7
        add   a9, a7, a7
        add   b11, b7, b7
        sub   b1, 1, b1
        [b1] b taps

        add   a7, b7, a0
        shr   a0, 15, a0
        sth   a0, *b3++
        add   a3, 2, a3
        sub   b0, 1, b0
        [b0] b sample

        exit  a0

        .data
        .balign 4
h:      .2byte -310, 1207, -2850, 4100, 9000, 15000, 14000, 7000, -3900, 2100, -905, 260
        .zero 2 * (TAPS - 1)            ; the samples before the first
        .set i, 0
x:      .rept N
        .2byte (i * 7919) % 20001 - 10000
        .set i, i + 1
        .endr
y:      .zero 2 * N
