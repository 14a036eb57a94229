# 32-bit x86 in AT&T syntax: the port that docs/retargeting.md walks through.
#
# Only four registers have a low byte, so the patterns that need one fix it.
version 1

## Operands

addr ← base:reg                                                       cost 0  "({base})"
addr ← (add base:reg off:const)                                       cost 0  "{off}({base})"
addr ← (add (add base:reg (shl i:reg k:const)) off:const)  if k <= 3  cost 0  "{off}({base},{i},{1 << k})"
addr ← g:global                                                       cost 0  "program.globals+{g}"
addr ← f:frame                                                        cost 0  "{f}(%esp)"

ri   ← x:reg                                                          cost 0  "{x}"
ri   ← k:const                                                        cost 0  "${k}"
ri   ← n:name                                                         cost 0  "${n}"

## Leaves and memory

reg  ← x:ri                                                      cost 1  "movl {x}, {out}"
reg  ← a:addr                                                    cost 1  "leal {a}, {out}"
reg  ← (load a:addr)                                             cost 1  "movl {a}, {out}"
reg  ← (load8 a:addr)                                            cost 1  "movzbl {a}, {out}"
stmt ← (store a:addr x:ri)                                       cost 1  "movl {x}, {a}"
stmt ← (store8 a:addr x:reg)     fixed x "%ecx"                  cost 1  "movb %cl, {a}"

## Arithmetic

reg  ← (add x:reg y:ri)          tied x                          cost 1  "addl {y}, {out}"
reg  ← (sub x:reg y:ri)          tied x                          cost 1  "subl {y}, {out}"
reg  ← (mul x:reg y:ri)          tied x                          cost 3  "imull {y}, {out}"
reg  ← (and x:reg y:ri)          tied x                          cost 1  "andl {y}, {out}"
reg  ← (shl x:reg k:const)       tied x                          cost 1  "shll ${k}, {out}"
reg  ← (shr x:reg k:const)       tied x                          cost 1  "shrl ${k}, {out}"
reg  ← (sar x:reg k:const)       tied x                          cost 1  "sarl ${k}, {out}"
# idivl traps on -2147483648 / -1, so a divisor of -1 goes another way.
reg  ← (div x:reg y:reg)  fixed x "%eax"  fixed out "%eax"  clobbers "%edx"  cost 20
       "negl %eax; cmpl $-1, {y}; je {here}; negl %eax; cltd; idivl {y}; {here}:"

## Conditions

cond ← (eq x:reg y:ri)                                           cost 1  "cmpl {y}, {x}"  yields "e"
cond ← (ne x:reg y:ri)                                           cost 1  "cmpl {y}, {x}"  yields "ne"
cond ← (lt x:reg y:ri)                                           cost 1  "cmpl {y}, {x}"  yields "l"
cond ← (le x:reg y:ri)                                           cost 1  "cmpl {y}, {x}"  yields "le"
cond ← (gt x:reg y:ri)                                           cost 1  "cmpl {y}, {x}"  yields "g"
cond ← (ge x:reg y:ri)                                           cost 1  "cmpl {y}, {x}"  yields "ge"
cond ← (ltu x:reg y:ri)                                          cost 1  "cmpl {y}, {x}"  yields "b"
cond ← (leu x:reg y:ri)                                          cost 1  "cmpl {y}, {x}"  yields "be"
cond ← (gtu x:reg y:ri)                                          cost 1  "cmpl {y}, {x}"  yields "a"
cond ← (geu x:reg y:ri)                                          cost 1  "cmpl {y}, {x}"  yields "ae"

stmt ← (branch c:cond)                                           cost 1  "j{c} {target}"
reg  ← c:cond                       fixed out "%eax"             cost 2  "set{c} %al; movzbl %al, %eax"
reg  ← (select c:cond x:reg y:reg)  tied y                       cost 1  "cmov{c} {x}, {out}"

## Moves, frames and calls

reg  ← (copy x:reg)                                              cost 1  "movl {x}, {out}"
stmt ← (spill x:reg off:const)                                   cost 1  "movl {x}, {off}(%esp)"
reg  ← (reload off:const)                                        cost 1  "movl {off}(%esp), {out}"
stmt ← (adjust n:const)                                          cost 1  "addl ${n}, %esp"
stmt ← (check_stack)                                             cost 2  "cmpl system.stack_limit, %esp; jb {target}"
stmt ← (call f:name)                                             cost 1  "call {f}"
stmt ← (tail_call f:name)                                        cost 1  "jmp {f}"
stmt ← (jump)                                                    cost 1  "jmp {target}"
stmt ← (return)                                                  cost 1  "ret"
stmt ← (trap f:name line:const code:const)                       cost 3  "movl ${line}, %eax; movl ${code}, %ecx; call {f}"
