# MIPS32, for SPIM (feature `spim`) and for the GNU assembler. docs/retargeting.md gives the format.
#
# $at is scratch within one template, $gp points 32,768 bytes into the globals, and $t9 holds the stack's limit.
# Without `spim` every line is one machine instruction, as filling delay slots requires.
# A cost is about the cycles that a tile takes to issue.
version 1

## Operands

src  ← x:reg                                                    cost 0  "{x}"
src  ← 0                                                        cost 0  "$zero"

addr ← base:reg                                                 cost 0  "0({base})"
addr ← (add base:reg off:const)     if signed(off, 16)          cost 0  "{off}({base})"
addr ← g:global                     if g < 65536                cost 0  "{g - 32768}($gp)"
addr ← f:frame                      if signed(f, 16)            cost 0  "{f}($sp)"

## Constants and addresses

reg  ← k:const                      if signed(k, 16)            cost 1  "addiu {out}, $zero, {k}"
reg  ← k:const                      if unsigned(k, 16)          cost 1  "ori {out}, $zero, {k}"
reg  ← k:const                      if k & 0xffff == 0          cost 1  "lui {out}, {k >> 16 & 0xffff}"
reg  ← k:const                                                  cost 2  "lui {out}, {k >> 16 & 0xffff}; ori {out}, {out}, {k & 0xffff}"
reg  ← n:name                       when spim                   cost 2  "la {out}, {n}"
reg  ← n:name                       unless spim                 cost 2  "lui {out}, %hi({n}); addiu {out}, {out}, %lo({n})"
reg  ← g:global                                                 cost 3  "lui {out}, {g - 32768 >> 16 & 0xffff}; ori {out}, {out}, {g - 32768 & 0xffff}; addu {out}, {out}, $gp"
reg  ← f:frame                      if signed(f, 16)            cost 1  "addiu {out}, $sp, {f}"
reg  ← f:frame                                                  cost 3  "lui {out}, {f >> 16 & 0xffff}; ori {out}, {out}, {f & 0xffff}; addu {out}, {out}, $sp"

## Memory

reg  ← (load a:addr)                latency 2                   cost 1  "lw {out}, {a}"
reg  ← (load8 a:addr)               latency 2                   cost 1  "lbu {out}, {a}"
stmt ← (store a:addr x:src)                                     cost 1  "sw {x}, {a}"
stmt ← (store8 a:addr x:src)                                    cost 1  "sb {x}, {a}"

## Arithmetic

reg  ← (add x:reg y:reg)                                        cost 1  "addu {out}, {x}, {y}"
reg  ← (add x:reg k:const)          if signed(k, 16)            cost 1  "addiu {out}, {x}, {k}"
reg  ← (sub x:src y:reg)                                        cost 1  "subu {out}, {x}, {y}"
reg  ← (mul x:reg y:reg)            latency 3                   cost 2  "mul {out}, {x}, {y}"
reg  ← (mulh x:reg y:reg)                                       cost 3  "mult {x}, {y}; mfhi {out}"
reg  ← (add (mul x:reg y:reg) (mul z:reg w:reg))                cost 4.5 "mult {x}, {y}; madd {z}, {w}; mflo {out}"
reg  ← (sub (mul x:reg y:reg) (mul z:reg w:reg))                cost 4.5 "mult {x}, {y}; msub {z}, {w}; mflo {out}"
reg  ← (div x:reg y:reg)            unless spim                 cost 20 "div $zero, {x}, {y}; mflo {out}"
reg  ← (rem x:reg y:reg)            unless spim                 cost 20 "div $zero, {x}, {y}; mfhi {out}"
# SPIM leaves HI and LO stale for -2147483648 / -1, so a divisor of -1 goes another way.
reg  ← (div x:reg y:reg)            when spim                   cost 23 "subu {out}, $zero, {x}; addiu $at, {y}, 1; beq $at, $zero, {here}; div {x}, {y}; mflo {out}; {here}:"
reg  ← (rem x:reg y:reg)            when spim                   cost 22 "addiu {out}, {y}, 1; beq {out}, $zero, {here}; div {x}, {y}; mfhi {out}; {here}:"

reg  ← (and x:reg y:reg)                                        cost 1  "and {out}, {x}, {y}"
reg  ← (and x:reg k:const)          if unsigned(k, 16)          cost 1  "andi {out}, {x}, {k}"
reg  ← (shl x:reg k:const)                                      cost 1  "sll {out}, {x}, {k}"
reg  ← (shr x:reg k:const)                                      cost 1  "srl {out}, {x}, {k}"
reg  ← (sar x:reg k:const)                                      cost 1  "sra {out}, {x}, {k}"

## Comparisons as values

reg  ← (lt x:src y:src)                                         cost 1  "slt {out}, {x}, {y}"
reg  ← (lt x:reg k:const)           if signed(k, 16)            cost 1  "slti {out}, {x}, {k}"
reg  ← (gt x:src y:src)                                         cost 1  "slt {out}, {y}, {x}"
reg  ← (le x:src y:src)                                         cost 2  "slt {out}, {y}, {x}; xori {out}, {out}, 1"
reg  ← (ge x:src y:src)                                         cost 2  "slt {out}, {x}, {y}; xori {out}, {out}, 1"
reg  ← (ltu x:src y:src)                                        cost 1  "sltu {out}, {x}, {y}"
reg  ← (ltu x:reg k:const)          if signed(k, 16)            cost 1  "sltiu {out}, {x}, {k}"
reg  ← (gtu x:src y:src)                                        cost 1  "sltu {out}, {y}, {x}"
reg  ← (leu x:src y:src)                                        cost 2  "sltu {out}, {y}, {x}; xori {out}, {out}, 1"
reg  ← (geu x:src y:src)                                        cost 2  "sltu {out}, {x}, {y}; xori {out}, {out}, 1"
reg  ← (eq x:reg 0)                                             cost 1  "sltiu {out}, {x}, 1"
reg  ← (ne x:reg 0)                                             cost 1  "sltu {out}, $zero, {x}"
reg  ← (eq x:reg y:reg)                                         cost 2  "xor {out}, {x}, {y}; sltiu {out}, {out}, 1"
reg  ← (ne x:reg y:reg)                                         cost 2  "xor {out}, {x}, {y}; sltu {out}, $zero, {out}"
reg  ← (eq x:reg k:const)           if unsigned(k, 16)          cost 2  "xori {out}, {x}, {k}; sltiu {out}, {out}, 1"
reg  ← (ne x:reg k:const)           if unsigned(k, 16)          cost 2  "xori {out}, {x}, {k}; sltu {out}, $zero, {out}"

## Conditions: `true` is a register that is not zero when the tree holds, `false` one that is zero then

true  ← c:reg                                                   cost 0  "{c}"
true  ← (ne x:reg 0)                                            cost 0  "{x}"
true  ← (ne x:reg y:reg)                                        cost 1  "xor $at, {x}, {y}" yields "$at"
true  ← (lt x:src y:src)                                        cost 1  "slt $at, {x}, {y}" yields "$at"
true  ← (lt x:reg k:const)          if signed(k, 16)            cost 1  "slti $at, {x}, {k}" yields "$at"
true  ← (ltu x:src y:src)                                       cost 1  "sltu $at, {x}, {y}" yields "$at"
false ← (eq x:reg 0)                                            cost 0  "{x}"
false ← (eq x:reg y:reg)                                        cost 1  "xor $at, {x}, {y}" yields "$at"
false ← (ge x:src y:src)                                        cost 1  "slt $at, {x}, {y}" yields "$at"
false ← (ge x:reg k:const)          if signed(k, 16)            cost 1  "slti $at, {x}, {k}" yields "$at"
false ← (geu x:src y:src)                                       cost 1  "sltu $at, {x}, {y}" yields "$at"
false ← (geu x:reg k:const)         if signed(k, 16)            cost 1  "sltiu $at, {x}, {k}" yields "$at"

reg  ← (select c:true x:src y:reg)   tied y                     cost 1  "movn {out}, {x}, {c}"
reg  ← (select c:true x:reg y:src)   tied x                     cost 1  "movz {out}, {y}, {c}"
reg  ← (select c:false x:src y:reg)  tied y                     cost 1  "movz {out}, {x}, {c}"

stmt ← (branch c:true)                                          cost 1  "bne {c}, $zero, {target}"
stmt ← (branch c:false)                                         cost 1  "beq {c}, $zero, {target}"
stmt ← (branch (eq x:reg y:reg))                                cost 1  "beq {x}, {y}, {target}"
stmt ← (branch (ne x:reg y:reg))                                cost 1  "bne {x}, {y}, {target}"
stmt ← (branch (lt x:reg 0))                                    cost 1  "bltz {x}, {target}"
stmt ← (branch (le x:reg 0))                                    cost 1  "blez {x}, {target}"
stmt ← (branch (gt x:reg 0))                                    cost 1  "bgtz {x}, {target}"
stmt ← (branch (ge x:reg 0))                                    cost 1  "bgez {x}, {target}"

## Moves, frames and calls

reg  ← (copy x:reg)                                             cost 1  "move {out}, {x}"
stmt ← (spill x:reg off:const)      if signed(off, 16)          cost 1  "sw {x}, {off}($sp)"
stmt ← (spill x:reg off:const)                                  cost 3  "lui $at, {off + 32768 >> 16}; addu $at, $at, $sp; sw {x}, {sign_extend(off, 16)}($at)"
reg  ← (reload off:const)           if signed(off, 16) latency 2 cost 1 "lw {out}, {off}($sp)"
reg  ← (reload off:const)                                       cost 3  "lui $at, {off + 32768 >> 16}; addu $at, $at, $sp; lw {out}, {sign_extend(off, 16)}($at)"
stmt ← (adjust n:const)             if signed(n, 16)            cost 1  "addiu $sp, $sp, {n}"
stmt ← (adjust n:const)                                         cost 3  "lui $at, {n >> 16 & 0xffff}; ori $at, $at, {n & 0xffff}; addu $sp, $sp, $at"
stmt ← (check_stack)                                            cost 2  "sltu $at, $sp, $t9; bne $at, $zero, {target}"
stmt ← (call f:name)                                            cost 1  "jal {f}"
stmt ← (tail_call f:name)                                       cost 1  "j {f}"
stmt ← (jump)                                                   cost 1  "j {target}"
stmt ← (indirect_call f:reg)                                    cost 1  "jalr {f}"
stmt ← (indirect_tail_call f:reg)                               cost 1  "jr {f}"
stmt ← (table_jump to:reg)                                      cost 1  "jr {to}"
stmt ← (return)                                                 cost 1  "jr $ra"
stmt ← (trap f:name line:const code:const) if unsigned(line | code, 16) cost 3 "ori $a0, $zero, {line}; ori $a1, $zero, {code}; jal {f}"
stmt ← (trap f:name line:const code:const)                      cost 5  "lui $a0, {line >> 16}; ori $a0, $a0, {line & 0xffff}; lui $a1, {code >> 16}; ori $a1, $a1, {code & 0xffff}; jal {f}"

## Peephole rules

peephole "sw {x}, {a}; lw {x}, {a}"   => "sw {x}, {a}"
peephole "sw {x}, {a}; lw {y}, {a}"   => "sw {x}, {a}; move {y}, {x}"
peephole "move {x}, {y}; move {y}, {x}" => "move {x}, {y}"
