; For vliw.adl: ROUNDS times, a filter of four taps over 256 samples, which each round replaces with its output.
        mvkl  ROUNDS, b1    || mvk 9000, a8  || zero a0
        mvkh  ROUNDS, b1    || mvk -3100, a9
        mvk   15000, b8
        mvk   700, b9

round:  mvk   x, a4         || mvk x, b4
        mvk   256, b0       || sub b1, 1, b1
loop:   ldh   *a4++, a5     || mpy a5, a8, a6   || mpy a5, b8, b6   || add a10, a6, a11 || add b10, b6, b11
     || [b0] sub b0, 1, b0
        mpy   a5, a9, a6    || mpy a5, b9, b6   || add a0, a11, a0  || shr b11, 3, b12
        [b0] b loop         || mv  a6, a10      || mv  b6, b10
        add   a11, b11, a12 || xor b12, b0, b13
        shr   a12, 15, a12  || add b13, b10, b10
        nop
        sth   a12, *b4++
        nop
        [b1] b round
        nop   5
        exit  a0

        .data
        .set i, 0
x:      .rept 260
        .2byte (i * 7919) % 20001 - 10000
        .set i, i + 1
        .endr
