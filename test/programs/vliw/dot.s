; The dot product of two vectors of 16-bit numbers, bundled by hand for the usual latencies.
; The loop is pipelined in software: two bundles a trip, with five trips and three jumps under way.
        .equ N, 64

        b     loop                      ; to the second trip
     || mvk   N / 2 + 1, b0
        mvk   x, a4 || mvk y, b4
        b     loop                      ; to the third
        zero  a5 || zero a6 || zero b6 || zero a7 || zero b7

loop:   ldw   *a4++, a5
     || mpy   a5, b5, a6                ; the pair that was loaded three trips ago
     || mpyh  a5, b5, b6
     || add   a6, a7, a7                ; the products of the trip before
     || add   b6, b7, b7
     || [b0] b    loop
     || [b0] sub  b0, 1, b0
        ldw   *b4++, b5

        add   a7, b7, a7 || mvk result, b4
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
