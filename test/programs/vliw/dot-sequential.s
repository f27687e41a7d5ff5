; The dot product of dot.s, one operation after another: each sees the result of the last, and jumps have no slots.
        .equ N, 64

        mvk   x, a4
        mvk   y, b4
        mvk   N / 4, b0
        zero  a7
        zero  b7
loop:   ldw   *a4++, a5
        ldw   *b4++, b5
        mpy   a5, b5, a6
        mpyh  a5, b5, b6
        add   a6, a7, a7
        add   b6, b7, b7
        ldw   *a4++, a8
        ldw   *b4++, b8
        mpy   a8, b8, a9
        mpyh  a8, b8, b9
        add   a9, a7, a7
        add   b9, b7, b7
        sub   b0, 1, b0
        [b0] b loop

        add   a7, b7, a7
        mvk   result, b4
        stw   a7, *b4
        exit  a7

        .data
        .balign 4
        .set i, 0
x:      .rept N
        .2byte (i * 937) % 4001 - 2000
        .set i, i + 1
        .endr
        .set i, 0
y:      .rept N
        .2byte (i * i * 61) % 3001 - 1500
        .set i, i + 1
        .endr
result: .word 0
