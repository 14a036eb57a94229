# AArch64 for the GNU assembler. docs/retargeting.md gives the format.
#
# An int that is not negative has zeros in the upper half of its register, so `widen` is free.
# x16 is scratch within one template, x28 points at the globals, and x27 holds the stack's limit.
# The flags never live from one template to the next: a `cond` is written just before the tile that uses it.
# The assembler picks `ldur` for an unscaled offset, and `sub` or `cmn` for a negative immediate.
version 1

## Addresses: a long offset or an index is scaled by the size of the access

addr  ← base:reg                                                    cost 0  "[{base}]"
addr  ← (add64 base:reg k:const)  if signed(k, 9)                   cost 0  "[{base}, {k}]"
addr  ← (add64 base:reg i:reg)                                      cost 0  "[{base}, {i}]"

addr1 ← a:addr                                                      cost 0  "{a}"
addr1 ← (add64 base:reg k:const)  if unsigned(k, 12)                cost 0  "[{base}, {k}]"

addr4 ← a:addr                                                      cost 0  "{a}"
addr4 ← (add64 base:reg k:const)  if unsigned(k, 14) && k % 4 == 0  cost 0  "[{base}, {k}]"
addr4 ← (add64 base:reg (shl64 i:reg 2))                            cost 0  "[{base}, {i}, lsl 2]"
addr4 ← g:global                  if unsigned(g, 14) && g % 4 == 0  cost 0  "[x28, {g}]"
addr4 ← f:frame                   if unsigned(f, 14) && f % 4 == 0  cost 0  "[sp, {f}]"

addr8 ← a:addr                                                      cost 0  "{a}"
addr8 ← (add64 base:reg k:const)  if unsigned(k, 15) && k % 8 == 0  cost 0  "[{base}, {k}]"
addr8 ← (add64 base:reg (shl64 i:reg 3))                            cost 0  "[{base}, {i}, lsl 3]"
addr8 ← g:global                  if unsigned(g, 15) && g % 8 == 0  cost 0  "[x28, {g}]"
addr8 ← f:frame                   if unsigned(f, 15) && f % 8 == 0  cost 0  "[sp, {f}]"

## Operands

src     ← x:reg                                                                          cost 0    "{x:w}"
src     ← 0                                                                              cost 0    "wzr"
src64   ← x:reg                                                                          cost 0    "{x}"
src64   ← 0                                                                              cost 0    "xzr"

imm     ← k:const                   if k > -4096 && k < 4096                             cost 0    "{k}"
imm     ← k:const                   if k & 4095 == 0 && k > -0x1000000 && k < 0x1000000  cost 0    "{k}"

shifted ← x:reg                                                                          cost 0    "{x:w}"
shifted ← (shl x:reg k:const)                                                            cost 0.2  "{x:w}, lsl {k}"
shifted ← (shr x:reg k:const)                                                            cost 0.2  "{x:w}, lsr {k}"
shifted ← (sar x:reg k:const)                                                            cost 0.2  "{x:w}, asr {k}"
arith   ← x:shifted                                                                      cost 0    "{x}"
arith   ← k:imm                                                                          cost 0    "{k}"
logic   ← x:shifted                                                                      cost 0    "{x}"
logic   ← k:const                   if bitmask(k, 32)                                    cost 0    "{k & 0xffffffff}"

arith64 ← x:reg                                                                          cost 0    "{x}"
arith64 ← k:imm                                                                          cost 0    "{k}"
arith64 ← (shl64 x:reg k:const)                                                          cost 0.2  "{x}, lsl {k}"
arith64 ← (shr64 x:reg k:const)                                                          cost 0.2  "{x}, lsr {k}"
arith64 ← (extend x:reg)                                                                 cost 0.2  "{x:w}, sxtw"

## Constants and addresses

reg  ← k:const                   if signed(k, 17) || bitmask(k, 64)  cost 1  "mov {out}, {k}"
reg  ← k:const                   if k > 0 && k & 0xffff == 0         cost 1  "mov {out}, {k}"
reg  ← k:const                                                       cost 2  "mov {out}, {k & 0xffff | k >> 31 << 16}; movk {out}, {k >> 16 & 0xffff}, lsl 16"
reg  ← n:name                                                        cost 2  "adrp {out}, {n}; add {out}, {out}, :lo12:{n}"
reg  ← g:global                  if g < 4096                         cost 1  "add {out}, x28, {g}"
reg  ← g:global                                                      cost 3  "mov {out}, {g & 0xffff}; movk {out}, {g >> 16}, lsl 16; add {out}, x28, {out}"
reg  ← f:frame                   if f < 4096                         cost 1  "add {out}, sp, {f}"
reg  ← f:frame                                                       cost 3  "mov {out}, {f & 0xffff}; movk {out}, {f >> 16}, lsl 16; add {out}, sp, {out}"

## Memory and widths

reg  ← (load a:addr4)            latency 4                       cost 1  "ldr {out:w}, {a}"
reg  ← (load8 a:addr1)           latency 4                       cost 1  "ldrb {out:w}, {a}"
reg  ← (load64 a:addr8)          latency 4                       cost 1  "ldr {out}, {a}"
reg  ← (extend (load a:addr4))   latency 4                       cost 1  "ldrsw {out}, {a}"
stmt ← (store a:addr4 x:src)                                     cost 1  "str {x}, {a}"
stmt ← (store8 a:addr1 x:src)                                    cost 1  "strb {x}, {a}"
stmt ← (store64 a:addr8 x:src64)                                 cost 1  "str {x}, {a}"
reg  ← (widen x:reg)             tied x                          cost 0  ""
reg  ← (extend x:reg)                                            cost 1  "sxtw {out}, {x:w}"
reg  ← (narrow x:reg)                                            cost 1  "mov {out:w}, {x:w}"

## Arithmetic

reg  ← (add x:reg y:arith)                                                                     cost 1   "add {out:w}, {x:w}, {y}"
reg  ← (sub x:reg y:arith)                                                                     cost 1   "sub {out:w}, {x:w}, {y}"
reg  ← (sub 0 x:shifted)                                                                       cost 1   "neg {out:w}, {x}"
reg  ← (mul x:reg y:reg)                  latency 3                                            cost 2   "mul {out:w}, {x:w}, {y:w}"
reg  ← (add z:reg (mul x:reg y:reg))      latency 3                                            cost 2   "madd {out:w}, {x:w}, {y:w}, {z:w}"
reg  ← (sub z:src (mul x:reg y:reg))      latency 3                                            cost 2   "msub {out:w}, {x:w}, {y:w}, {z}"
reg  ← (mulh x:reg y:reg)                                                                      cost 3   "smull {out}, {x:w}, {y:w}; asr {out}, {out}, 32"
reg  ← (sar (mulh x:reg y:reg) k:const)                                                        cost 3   "smull {out}, {x:w}, {y:w}; asr {out}, {out}, {32 + k}"
reg  ← (div x:reg y:reg)                  latency 12                                           cost 12  "sdiv {out:w}, {x:w}, {y:w}"
reg  ← (and x:reg y:logic)                                                                     cost 1   "and {out:w}, {x:w}, {y}"
reg  ← (and (shr x:reg n:const) k:const)  if k > 0 && power_of_two(k + 1) && n + log2(k) < 32  cost 1   "ubfx {out:w}, {x:w}, {n}, {log2(k + 1)}"
reg  ← (shl x:reg k:const)                                                                     cost 1   "lsl {out:w}, {x:w}, {k}"
reg  ← (shr x:reg k:const)                                                                     cost 1   "lsr {out:w}, {x:w}, {k}"
reg  ← (sar x:reg k:const)                                                                     cost 1   "asr {out:w}, {x:w}, {k}"

reg  ← (add64 x:reg y:arith64)                                                                 cost 1   "add {out}, {x}, {y}"
reg  ← (sub64 x:reg y:arith64)                                                                 cost 1   "sub {out}, {x}, {y}"
reg  ← (and64 x:reg y:reg)                                                                     cost 1   "and {out}, {x}, {y}"
reg  ← (and64 x:reg k:const)              if bitmask(k, 64)                                    cost 1   "and {out}, {x}, {k}"
reg  ← (shl64 x:reg k:const)                                                                   cost 1   "lsl {out}, {x}, {k}"
reg  ← (shr64 x:reg k:const)                                                                   cost 1   "lsr {out}, {x}, {k}"

## Conditions

cond ← (eq x:reg y:arith)                                        cost 1  "cmp {x:w}, {y}"  yields "eq"
cond ← (ne x:reg y:arith)                                        cost 1  "cmp {x:w}, {y}"  yields "ne"
cond ← (lt x:reg y:arith)                                        cost 1  "cmp {x:w}, {y}"  yields "lt"
cond ← (le x:reg y:arith)                                        cost 1  "cmp {x:w}, {y}"  yields "le"
cond ← (gt x:reg y:arith)                                        cost 1  "cmp {x:w}, {y}"  yields "gt"
cond ← (ge x:reg y:arith)                                        cost 1  "cmp {x:w}, {y}"  yields "ge"
cond ← (ltu x:reg y:arith)                                       cost 1  "cmp {x:w}, {y}"  yields "lo"
cond ← (leu x:reg y:arith)                                       cost 1  "cmp {x:w}, {y}"  yields "ls"
cond ← (gtu x:reg y:arith)                                       cost 1  "cmp {x:w}, {y}"  yields "hi"
cond ← (geu x:reg y:arith)                                       cost 1  "cmp {x:w}, {y}"  yields "hs"
cond ← (eq64 x:reg y:arith64)                                    cost 1  "cmp {x}, {y}"  yields "eq"
cond ← (ne64 x:reg y:arith64)                                    cost 1  "cmp {x}, {y}"  yields "ne"
cond ← (ltu64 x:reg y:arith64)                                   cost 1  "cmp {x}, {y}"  yields "lo"
cond ← (leu64 x:reg y:arith64)                                   cost 1  "cmp {x}, {y}"  yields "ls"
cond ← (gtu64 x:reg y:arith64)                                   cost 1  "cmp {x}, {y}"  yields "hi"
cond ← (geu64 x:reg y:arith64)                                   cost 1  "cmp {x}, {y}"  yields "hs"
cond ← (eq (and x:reg y:logic) 0)                                cost 1  "tst {x:w}, {y}"  yields "eq"
cond ← (ne (and x:reg y:logic) 0)                                cost 1  "tst {x:w}, {y}"  yields "ne"

stmt ← (branch c:cond)                                           cost 1  "b.{c} {target}"
stmt ← (branch (eq x:reg 0))                                     cost 1  "cbz {x:w}, {target}"
stmt ← (branch (ne x:reg 0))                                     cost 1  "cbnz {x:w}, {target}"
stmt ← (branch (eq64 x:reg 0))                                   cost 1  "cbz {x}, {target}"
stmt ← (branch (ne64 x:reg 0))                                   cost 1  "cbnz {x}, {target}"
reg  ← c:cond                                                    cost 1  "cset {out:w}, {c}"
reg  ← (select c:cond x:src64 y:src64)                           cost 1  "csel {out}, {x}, {y}, {c}"
reg  ← (select c:cond x:src (add y:reg 1))                       cost 1  "csinc {out:w}, {x}, {y:w}, {c}"
reg  ← (select c:cond x:src (sub 0 y:reg))                       cost 1  "csneg {out:w}, {x}, {y:w}, {c}"

## Moves, frames and calls

reg  ← (copy x:reg)                                                       cost 1  "mov {out}, {x}"
stmt ← (spill x:reg off:const)              if off < 32768                cost 1  "str {x}, [sp, {off}]"
stmt ← (spill x:reg off:const)                                            cost 3  "mov x16, {off & 0xffff}; movk x16, {off >> 16}, lsl 16; str {x}, [sp, x16]"
reg  ← (reload off:const)                   if off < 32768 latency 4      cost 1  "ldr {out}, [sp, {off}]"
reg  ← (reload off:const)                   latency 4                     cost 3  "mov x16, {off & 0xffff}; movk x16, {off >> 16}, lsl 16; ldr {out}, [sp, x16]"
stmt ← (adjust n:const)                     if n > -4096 && n < 4096      cost 1  "add sp, sp, {n}"
stmt ← (adjust n:const)                                                   cost 3  "mov x16, {n & 0xffff | n >> 31 << 16}; movk x16, {n >> 16 & 0xffff}, lsl 16; add sp, sp, x16"
stmt ← (check_stack)                                                      cost 2  "cmp sp, x27; b.lo {target}"
stmt ← (call f:name)                                                      cost 1  "bl {f}"
stmt ← (tail_call f:name)                                                 cost 1  "b {f}"
stmt ← (jump)                                                             cost 1  "b {target}"
stmt ← (indirect_call f:reg)                                              cost 1  "blr {f}"
stmt ← (indirect_tail_call f:reg)                                         cost 1  "br {f}"
stmt ← (table_jump to:reg)                                                cost 1  "br {to}"
stmt ← (return)                                                           cost 1  "ret"
stmt ← (trap f:name line:const code:const)  if unsigned(line | code, 16)  cost 3  "mov w0, {line}; mov w1, {code}; bl {f}"
stmt ← (trap f:name line:const code:const)                                cost 5  "mov w0, {line & 0xffff}; movk w0, {line >> 16}, lsl 16; mov w1, {code & 0xffff}; movk w1, {code >> 16}, lsl 16; bl {f}"

## Peephole rules

peephole "str x{x}, [sp, {off}]; ldr x{x}, [sp, {off}]" => "str x{x}, [sp, {off}]"
peephole "str x{x}, [sp, {off}]; ldr x{y}, [sp, {off}]" => "str x{x}, [sp, {off}]; mov x{y}, x{x}"
peephole "mov x{x}, x{y}; mov x{y}, x{x}"               => "mov x{x}, x{y}"
