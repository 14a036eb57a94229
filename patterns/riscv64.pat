# RV64IM for the GNU assembler. docs/retargeting.md gives the format.
#
# An int is always sign-extended in its register, so `widen` and `extend` are free and one comparison serves both widths.
# t6 is scratch within one template, tp points 2,048 bytes into the globals, and s11 holds the stack's limit.
# `call`, `tail` and `jump` reach everywhere, and the linker shortens them to one instruction where it can.
version 1

## Operands

src  ← x:reg                                                     cost 0  "{x}"
src  ← 0                                                         cost 0  "zero"
imm  ← k:const                   if signed(k, 12)                cost 0  "{k}"

addr ← base:reg                                                  cost 0  "0({base})"
addr ← (add64 base:reg off:imm)                                  cost 0  "{off}({base})"
addr ← g:global                  if g < 4096                     cost 0  "{g - 2048}(tp)"
addr ← g:global                                                  cost 2  "lui t6, {g >> 12}; add t6, t6, tp" yields "{(g & 4095) - 2048}(t6)"
addr ← f:frame                   if signed(f, 12)                cost 0  "{f}(sp)"
addr ← f:frame                                                   cost 2  "lui t6, {f + 2048 >> 12}; add t6, t6, sp" yields "{sign_extend(f, 12)}(t6)"

## Constants and addresses

reg  ← k:const                   if signed(k, 12) || k & 4095 == 0  cost 1  "li {out}, {k}"
reg  ← k:const                                                      cost 2  "lui {out}, {k + 2048 >> 12 & 0xfffff}; addiw {out}, {out}, {sign_extend(k, 12)}"
reg  ← n:name                                                       cost 2  "lui {out}, %hi({n}); addi {out}, {out}, %lo({n})"
reg  ← g:global                                                     cost 3  "li {out}, {g - 2048}; add {out}, {out}, tp"
reg  ← f:frame                   if signed(f, 12)                   cost 1  "addi {out}, sp, {f}"
reg  ← f:frame                                                      cost 3  "li {out}, {f}; add {out}, {out}, sp"

## Memory and widths

reg  ← (load a:addr)             latency 3                       cost 1  "lw {out}, {a}"
reg  ← (load8 a:addr)            latency 3                       cost 1  "lbu {out}, {a}"
reg  ← (load64 a:addr)           latency 3                       cost 1  "ld {out}, {a}"
stmt ← (store a:addr x:src)                                      cost 1  "sw {x}, {a}"
stmt ← (store8 a:addr x:src)                                     cost 1  "sb {x}, {a}"
stmt ← (store64 a:addr x:src)                                    cost 1  "sd {x}, {a}"
reg  ← (widen x:reg)             tied x                          cost 0  ""
reg  ← (extend x:reg)            tied x                          cost 0  ""
reg  ← (narrow x:reg)                                            cost 1  "sext.w {out}, {x}"

## Arithmetic

reg  ← (add x:reg y:reg)                                             cost 1   "addw {out}, {x}, {y}"
reg  ← (add x:reg k:imm)                                             cost 1   "addiw {out}, {x}, {k}"
reg  ← (sub x:src y:reg)                                             cost 1   "subw {out}, {x}, {y}"
reg  ← (mul x:reg y:reg)         latency 3                           cost 2   "mulw {out}, {x}, {y}"
reg  ← (mulh x:reg y:reg)                                            cost 3   "mul {out}, {x}, {y}; srai {out}, {out}, 32"
reg  ← (sar (mulh x:reg y:reg) k:const)                              cost 3   "mul {out}, {x}, {y}; srai {out}, {out}, {32 + k}"
reg  ← (div x:reg y:reg)         latency 20                          cost 20  "divw {out}, {x}, {y}"
reg  ← (rem x:reg y:reg)         latency 20                          cost 20  "remw {out}, {x}, {y}"
reg  ← (and x:reg y:reg)                                             cost 1   "and {out}, {x}, {y}"
reg  ← (and x:reg k:imm)                                             cost 1   "andi {out}, {x}, {k}"
reg  ← (and x:reg k:const)       if k > 2047 && power_of_two(k + 1)  cost 2   "slli {out}, {x}, {64 - log2(k + 1)}; srli {out}, {out}, {64 - log2(k + 1)}"
reg  ← (shl x:reg k:const)                                           cost 1   "slliw {out}, {x}, {k}"
reg  ← (shr x:reg k:const)                                           cost 1   "srliw {out}, {x}, {k}"
reg  ← (sar x:reg k:const)                                           cost 1   "sraiw {out}, {x}, {k}"

reg  ← (add64 x:reg y:reg)                                           cost 1   "add {out}, {x}, {y}"
reg  ← (add64 x:reg k:imm)                                           cost 1   "addi {out}, {x}, {k}"
reg  ← (sub64 x:src y:reg)                                           cost 1   "sub {out}, {x}, {y}"
reg  ← (and64 x:reg y:reg)                                           cost 1   "and {out}, {x}, {y}"
reg  ← (and64 x:reg k:imm)                                           cost 1   "andi {out}, {x}, {k}"
reg  ← (shl64 x:reg k:const)                                         cost 1   "slli {out}, {x}, {k}"
reg  ← (shr64 x:reg k:const)                                         cost 1   "srli {out}, {x}, {k}"

## Comparisons as values

reg  ← (lt x:src y:src)                                          cost 1  "slt {out}, {x}, {y}"
reg  ← (lt x:reg k:imm)                                          cost 1  "slti {out}, {x}, {k}"
reg  ← (gt x:src y:src)                                          cost 1  "slt {out}, {y}, {x}"
reg  ← (le x:src y:src)                                          cost 2  "slt {out}, {y}, {x}; xori {out}, {out}, 1"
reg  ← (ge x:src y:src)                                          cost 2  "slt {out}, {x}, {y}; xori {out}, {out}, 1"
reg  ← (ge x:reg k:imm)                                          cost 2  "slti {out}, {x}, {k}; xori {out}, {out}, 1"
reg  ← (ltu x:reg k:imm)                                         cost 1  "sltiu {out}, {x}, {k}"
reg  ← (eq x:reg k:imm)                                          cost 2  "xori {out}, {x}, {k}; seqz {out}, {out}"
reg  ← (ne x:reg k:imm)                                          cost 2  "xori {out}, {x}, {k}; snez {out}, {out}"
reg  ← (ltu x:src y:src)                                         cost 1  "sltu {out}, {x}, {y}"
reg  ← (gtu x:src y:src)                                         cost 1  "sltu {out}, {y}, {x}"
reg  ← (leu x:src y:src)                                         cost 2  "sltu {out}, {y}, {x}; xori {out}, {out}, 1"
reg  ← (geu x:src y:src)                                         cost 2  "sltu {out}, {x}, {y}; xori {out}, {out}, 1"
reg  ← (eq x:reg 0)                                              cost 1  "seqz {out}, {x}"
reg  ← (ne x:reg 0)                                              cost 1  "snez {out}, {x}"
reg  ← (eq x:reg y:reg)                                          cost 2  "xor {out}, {x}, {y}; seqz {out}, {out}"
reg  ← (ne x:reg y:reg)                                          cost 2  "xor {out}, {x}, {y}; snez {out}, {out}"

reg  ← (ltu64 x:src y:src)                                       cost 1  "sltu {out}, {x}, {y}"
reg  ← (gtu64 x:src y:src)                                       cost 1  "sltu {out}, {y}, {x}"
reg  ← (leu64 x:src y:src)                                       cost 2  "sltu {out}, {y}, {x}; xori {out}, {out}, 1"
reg  ← (geu64 x:src y:src)                                       cost 2  "sltu {out}, {x}, {y}; xori {out}, {out}, 1"
reg  ← (eq64 x:reg 0)                                            cost 1  "seqz {out}, {x}"
reg  ← (ne64 x:reg 0)                                            cost 1  "snez {out}, {x}"
reg  ← (eq64 x:reg y:reg)                                        cost 2  "xor {out}, {x}, {y}; seqz {out}, {out}"
reg  ← (ne64 x:reg y:reg)                                        cost 2  "xor {out}, {x}, {y}; snez {out}, {out}"

## Branches

stmt ← (branch (eq x:src y:src))                                 cost 1  "beq {x}, {y}, {target}"
stmt ← (branch (ne x:src y:src))                                 cost 1  "bne {x}, {y}, {target}"
stmt ← (branch (lt x:src y:src))                                 cost 1  "blt {x}, {y}, {target}"
stmt ← (branch (le x:src y:src))                                 cost 1  "ble {x}, {y}, {target}"
stmt ← (branch (gt x:src y:src))                                 cost 1  "bgt {x}, {y}, {target}"
stmt ← (branch (ge x:src y:src))                                 cost 1  "bge {x}, {y}, {target}"
stmt ← (branch (ltu x:src y:src))                                cost 1  "bltu {x}, {y}, {target}"
stmt ← (branch (leu x:src y:src))                                cost 1  "bleu {x}, {y}, {target}"
stmt ← (branch (gtu x:src y:src))                                cost 1  "bgtu {x}, {y}, {target}"
stmt ← (branch (geu x:src y:src))                                cost 1  "bgeu {x}, {y}, {target}"
stmt ← (branch (eq64 x:src y:src))                               cost 1  "beq {x}, {y}, {target}"
stmt ← (branch (ne64 x:src y:src))                               cost 1  "bne {x}, {y}, {target}"
stmt ← (branch (ltu64 x:src y:src))                              cost 1  "bltu {x}, {y}, {target}"
stmt ← (branch (leu64 x:src y:src))                              cost 1  "bleu {x}, {y}, {target}"
stmt ← (branch (gtu64 x:src y:src))                              cost 1  "bgtu {x}, {y}, {target}"
stmt ← (branch (geu64 x:src y:src))                              cost 1  "bgeu {x}, {y}, {target}"

## Moves, frames and calls

reg  ← (copy x:reg)                                              cost 1  "mv {out}, {x}"
stmt ← (spill x:reg off:const)   if signed(off, 12)              cost 1  "sd {x}, {off}(sp)"
stmt ← (spill x:reg off:const)                                   cost 3  "lui t6, {off + 2048 >> 12}; add t6, t6, sp; sd {x}, {sign_extend(off, 12)}(t6)"
reg  ← (reload off:const)        if signed(off, 12) latency 3    cost 1  "ld {out}, {off}(sp)"
reg  ← (reload off:const)        latency 3                       cost 3  "lui t6, {off + 2048 >> 12}; add t6, t6, sp; ld {out}, {sign_extend(off, 12)}(t6)"
stmt ← (adjust n:const)          if signed(n, 12)                cost 1  "addi sp, sp, {n}"
stmt ← (adjust n:const)                                          cost 3  "li t6, {n}; add sp, sp, t6"
stmt ← (check_stack)                                             cost 1  "bltu sp, s11, {target}"
stmt ← (call f:name)                                             cost 1  "call {f}"
stmt ← (tail_call f:name)                                        cost 1  "jump {f}, t6"
stmt ← (jump)                                                    cost 1  "jump {target}, t6"
stmt ← (indirect_call f:reg)                                     cost 1  "jalr {f}"
stmt ← (indirect_tail_call f:reg)                                cost 1  "jr {f}"
stmt ← (table_jump to:reg)                                       cost 1  "jr {to}"
stmt ← (return)                                                  cost 1  "ret"
stmt ← (trap f:name line:const code:const)                       cost 3  "li a0, {line}; li a1, {code}; call {f}"

## Peephole rules

peephole "sd {x}, {off}(sp); ld {x}, {off}(sp)" => "sd {x}, {off}(sp)"
peephole "sd {x}, {off}(sp); ld {y}, {off}(sp)" => "sd {x}, {off}(sp); mv {y}, {x}"
peephole "mv {x}, {y}; mv {y}, {x}"             => "mv {x}, {y}"
