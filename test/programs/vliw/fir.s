; A filter of twelve taps, y[n] = (h[0] x[n] + ... + h[11] x[n - 11]) >> 15, bundled by hand for the usual latencies.
; In the transposed form each sample is loaded once, and both multipliers work in every bundle.
; Side A has taps 0 to 5 and their sums in a0 and a11 to a15; side B the rest, in b1 to b3 and b11 to b13.
        .equ TAPS, 12
        .equ N, 32

        mvk   h, a4         || mvk y, b4
        ldw   *a4++, a8     || mvk N, b0     || zero a1  || zero b1
        ldw   *a4++, a9     || zero a5       || zero a6  || zero b2  || zero b3
        ldw   *a4++, a10    || zero a7       || zero a11 || zero b6  || zero b11
        ldw   *a4++, b8     || zero a12      || zero a13 || zero b12 || zero b13
        ldw   *a4++, b9     || zero a14      || zero a15
        ldw   *a4, b10      || mvk x, a4
        nop   2

loop:   mpy   a5, a8, a6    || mpy   a5, b8, b6  || add a15, a6, a14 || add b13, b6, b12
     || [b0] b loop         || [b0] sub b0, 1, b0
        mpylh a5, a8, a6    || mpylh a5, b8, b6  || add a7, a6, a15  || mv  b6, b13
     || ldh   *a4++, a5                          ; seen from the start of the next trip
        mpy   a5, a9, a6    || mpy   a5, b9, b6  || add a11, a6, a0  || add b2, b6, b1
     || mv    b1, a7                             ; as it was, for tap 5
        mpylh a5, a9, a6    || mpylh a5, b9, b6  || add a12, a6, a11 || add b3, b6, b2
     || shr   a0, 15, a0
        mpy   a5, a10, a6   || mpy   a5, b10, b6 || add a13, a6, a12 || add b11, b6, b3
     || [a1] sth a0, *b4++  || mvk 1, a1         ; the first trip has no sample yet
        mpylh a5, a10, a6   || mpylh a5, b10, b6 || add a14, a6, a13 || add b12, b6, b11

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
