# For rv32im: a load-use stall, a division, a call, a store and a write. Prints "42\n" and exits with 42.
        la   s0, text
        lw   t0, total
        li   t1, 10
        call digits
        li   a0, 1
        mv   a1, s0
        li   a2, 3
        li   a7, 64
        ecall
        lw   a0, total
        li   a7, 93
        ecall

digits: divu t2, t0, t1
        remu t3, t0, t1
        lbu  t4, 0(s0)
        add  t2, t2, t4
        add  t3, t3, t4
        sb   t2, 0(s0)
        sb   t3, 1(s0)
        ret

        .data
total:  .word 42
text:   .ascii "00\n"
