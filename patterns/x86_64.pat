# x86-64 in AT&T syntax. docs/retargeting.md gives the format.
#
# An int that is not negative has zeros in the upper half of its register, so `widen` is free.
# The flags never live from one template to the next: a `cond` is written just before the tile that uses it.
# Programs are linked below 2 GiB, so an address is a 32-bit immediate.
version 1

## Addresses

scaled ← (shl64 i:reg k:const)              if k >= 1 && k <= 3   cost 0  "{i},{1 << k}"
scaled ← i:reg                                                    cost 0  "{i}"

addr ← base:reg                                                   cost 0  "({base})"
addr ← (add64 base:reg off:const)                                 cost 0  "{off}({base})"
addr ← (add64 base:reg i:scaled)                                  cost 0  "({base},{i})"
addr ← (add64 (add64 base:reg i:scaled) off:const)                cost 0  "{off}({base},{i})"
addr ← (add64 n:name i:reg)                                       cost 0  "{n}({i})"
addr ← (add64 n:name (shl64 i:reg 3))                             cost 0  "{n}(,{i},8)"
addr ← g:global                                                   cost 0  "program.globals+{g}(%rip)"
addr ← f:frame                                                    cost 0  "{f}(%rsp)"

# The sums that one `leal` can do.
times ← (shl i:reg k:const)                 if k >= 1 && k <= 3   cost 0  "{i},{1 << k}"
times ← i:reg                                                     cost 0  "{i}"
sum  ← (add x:reg k:const)                                        cost 0  "{k}({x})"
sum  ← (add x:reg i:times)                                        cost 0  "({x},{i})"
sum  ← (add (add x:reg i:times) k:const)                          cost 0.2 "{k}({x},{i})"
sum  ← (mul x:reg k:const)        if k == 2 || k == 3 || k == 5 || k == 9  cost 0  "({x},{x},{k - 1})"
sum  ← (shl x:reg k:const)                  if k >= 2 && k <= 3   cost 0  "(,{x},{1 << k})"

## Operands: r register, m memory, i immediate

ri   ← x:reg                                                      cost 0    "{x}"
ri   ← k:const                                                    cost 0    "${k}"
ri   ← n:name                                                     cost 0    "${n}"
rm   ← x:reg                                                      cost 0    "{x}"
rm   ← (load a:addr)                                              cost 0.5  "{a}"
rmi  ← x:rm                                                       cost 0    "{x}"
rmi  ← k:const                                                    cost 0    "${k}"
rm64 ← x:reg                                                      cost 0    "{x}"
rm64 ← (load64 a:addr)                                            cost 0.5  "{a}"
rmi64 ← x:rm64                                                    cost 0    "{x}"
rmi64 ← x:ri                                                      cost 0    "{x}"

## Constants, memory and widths

reg  ← 0                                                          cost 0.9  "xorl {out:32}, {out:32}"
reg  ← k:const                              if k >= 0             cost 1    "movl ${k}, {out:32}"
reg  ← k:const                                                    cost 1.1  "movq ${k}, {out}"
reg  ← n:name                                                     cost 1    "movl ${n}, {out:32}"
reg  ← a:addr                                                     cost 1    "leaq {a}, {out}"
reg  ← (load a:addr)                                              cost 1    "movl {a}, {out:32}"
reg  ← (load8 a:addr)                                             cost 1    "movzbl {a}, {out:32}"
reg  ← (load64 a:addr)                                            cost 1    "movq {a}, {out}"
stmt ← (store a:addr x:ri)                                        cost 1    "movl {x:32}, {a}"
stmt ← (store8 a:addr x:reg)                                      cost 1    "movb {x:8}, {a}"
stmt ← (store8 a:addr k:const)                                    cost 1    "movb ${k & 255}, {a}"
stmt ← (store64 a:addr x:ri)                                      cost 1    "movq {x}, {a}"
stmt ← (store a:addr (add (load a) x:ri))                         cost 2    "addl {x:32}, {a}"
stmt ← (store a:addr (sub (load a) x:reg))                        cost 2    "subl {x:32}, {a}"
reg  ← (widen x:reg)                        tied x                cost 0    ""
reg  ← (extend x:rm)                                              cost 1    "movslq {x:32}, {out}"
reg  ← (narrow x:reg)                                             cost 1    "movl {x:32}, {out:32}"

## Arithmetic

reg  ← (add x:reg y:rmi)                    tied x                cost 1    "addl {y:32}, {out:32}"
reg  ← s:sum                                                      cost 1    "leal {s}, {out:32}"
reg  ← (sub x:reg y:rmi)                    tied x                cost 1    "subl {y:32}, {out:32}"
reg  ← (sub 0 x:reg)                        tied x                cost 1    "negl {out:32}"
reg  ← (mul x:reg y:rm)                     tied x                cost 2.5  "imull {y:32}, {out:32}"
reg  ← (mul x:rm k:const)                                         cost 2.5  "imull ${k}, {x:32}, {out:32}"
reg  ← (mulh x:rm k:const)                                        cost 4.5  "movslq {x:32}, {out}; imulq ${k}, {out}, {out}; sarq $32, {out}"
reg  ← (sar (mulh x:rm k:const) n:const)                          cost 4.5  "movslq {x:32}, {out}; imulq ${k}, {out}, {out}; sarq ${32 + n}, {out}"
reg  ← (mulh x:reg y:reg)                                         cost 5.5  "movslq {y:32}, {tmp}; movslq {x:32}, {out}; imulq {tmp}, {out}; sarq $32, {out}"
# idivl traps on -2147483648 / -1, so a divisor of -1 goes another way, out of line.
reg  ← (div x:reg y:reg)  fixed x "%rax"  fixed out "%rax"  clobbers "%rdx"  cost 20
       "cmpl $-1, {y:32}; je {here}.other; cltd; idivl {y:32}; {here}:; .subsection 1; {here}.other:; negl %eax; jmp {here}; .subsection 0"
reg  ← (rem x:reg y:reg)  fixed x "%rax"  fixed out "%rdx"  clobbers "%rax", "%rdx"  cost 20
       "cmpl $-1, {y:32}; je {here}.other; cltd; idivl {y:32}; {here}:; .subsection 1; {here}.other:; xorl %edx, %edx; jmp {here}; .subsection 0"
reg  ← (and x:reg y:rmi)                    tied x                cost 1    "andl {y:32}, {out:32}"
reg  ← (and x:reg 255)                                            cost 1    "movzbl {x:8}, {out:32}"
reg  ← (shl x:reg k:const)                  tied x                cost 1    "shll ${k}, {out:32}"
reg  ← (shr x:reg k:const)                  tied x                cost 1    "shrl ${k}, {out:32}"
reg  ← (sar x:reg k:const)                  tied x                cost 1    "sarl ${k}, {out:32}"

reg  ← (add64 x:reg y:rmi64)                tied x                cost 1    "addq {y}, {out}"
reg  ← (sub64 x:reg y:rmi64)                tied x                cost 1    "subq {y}, {out}"
reg  ← (and64 x:reg y:rmi64)                tied x                cost 1    "andq {y}, {out}"
reg  ← (shl64 x:reg k:const)                tied x                cost 1    "shlq ${k}, {out}"
reg  ← (shr64 x:reg k:const)                tied x                cost 1    "shrq ${k}, {out}"

## Conditions

cond ← (eq x:reg 0)                         cost 0.9  "testl {x:32}, {x:32}"  yields "e"
cond ← (ne x:reg 0)                         cost 0.9  "testl {x:32}, {x:32}"  yields "ne"
cond ← (lt x:reg 0)                         cost 0.9  "testl {x:32}, {x:32}"  yields "s"
cond ← (ge x:reg 0)                         cost 0.9  "testl {x:32}, {x:32}"  yields "ns"
cond ← (le x:reg 0)                         cost 0.9  "testl {x:32}, {x:32}"  yields "le"
cond ← (gt x:reg 0)                         cost 0.9  "testl {x:32}, {x:32}"  yields "g"
cond ← (eq64 x:reg 0)                       cost 0.9  "testq {x}, {x}"        yields "e"
cond ← (ne64 x:reg 0)                       cost 0.9  "testq {x}, {x}"        yields "ne"
cond ← (eq (and x:reg y:ri) 0)              cost 1    "testl {y:32}, {x:32}"  yields "e"
cond ← (ne (and x:reg y:ri) 0)              cost 1    "testl {y:32}, {x:32}"  yields "ne"
cond ← (eq (load8 a:addr) k:const)  if unsigned(k, 8)  cost 1.5  "cmpb ${k}, {a}"  yields "e"
cond ← (ne (load8 a:addr) k:const)  if unsigned(k, 8)  cost 1.5  "cmpb ${k}, {a}"  yields "ne"

cond ← (eq x:rm y:ri)                       cost 1    "cmpl {y:32}, {x:32}"   yields "e"
cond ← (ne x:rm y:ri)                       cost 1    "cmpl {y:32}, {x:32}"   yields "ne"
cond ← (lt x:rm y:ri)                       cost 1    "cmpl {y:32}, {x:32}"   yields "l"
cond ← (le x:rm y:ri)                       cost 1    "cmpl {y:32}, {x:32}"   yields "le"
cond ← (gt x:rm y:ri)                       cost 1    "cmpl {y:32}, {x:32}"   yields "g"
cond ← (ge x:rm y:ri)                       cost 1    "cmpl {y:32}, {x:32}"   yields "ge"
cond ← (ltu x:rm y:ri)                      cost 1    "cmpl {y:32}, {x:32}"   yields "b"
cond ← (leu x:rm y:ri)                      cost 1    "cmpl {y:32}, {x:32}"   yields "be"
cond ← (gtu x:rm y:ri)                      cost 1    "cmpl {y:32}, {x:32}"   yields "a"
cond ← (geu x:rm y:ri)                      cost 1    "cmpl {y:32}, {x:32}"   yields "ae"
cond ← (eq64 x:rm64 y:ri)                   cost 1    "cmpq {y}, {x}"         yields "e"
cond ← (ne64 x:rm64 y:ri)                   cost 1    "cmpq {y}, {x}"         yields "ne"
cond ← (ltu64 x:rm64 y:ri)                  cost 1    "cmpq {y}, {x}"         yields "b"
cond ← (leu64 x:rm64 y:ri)                  cost 1    "cmpq {y}, {x}"         yields "be"
cond ← (gtu64 x:rm64 y:ri)                  cost 1    "cmpq {y}, {x}"         yields "a"
cond ← (geu64 x:rm64 y:ri)                  cost 1    "cmpq {y}, {x}"         yields "ae"

stmt ← (branch c:cond)                                            cost 1    "j{c} {target}"
reg  ← c:cond                                                     cost 2    "set{c} {out:8}; movzbl {out:8}, {out:32}"
reg  ← (select c:cond x:reg y:reg)          tied y                cost 1    "cmov{c} {x}, {out}"

## Moves, frames and calls

reg  ← (copy x:reg)                                               cost 1    "movq {x}, {out}"
stmt ← (spill x:reg off:const)                                    cost 1    "movq {x}, {off}(%rsp)"
reg  ← (reload off:const)                                         cost 1    "movq {off}(%rsp), {out}"
stmt ← (adjust n:const)                     if n < 0              cost 1    "subq ${-n}, %rsp"
stmt ← (adjust n:const)                                           cost 1    "addq ${n}, %rsp"
stmt ← (check_stack)                                              cost 2    "cmpq system.stack_limit(%rip), %rsp; jb {target}"
stmt ← (call f:name)                                              cost 1    "call {f}"
stmt ← (tail_call f:name)                                         cost 1    "jmp {f}"
stmt ← (jump)                                                     cost 1    "jmp {target}"
stmt ← (indirect_call f:reg)                                      cost 1    "call *{f}"
stmt ← (indirect_tail_call f:reg)                                 cost 1    "jmp *{f}"
stmt ← (table_jump to:reg)                                        cost 1    "jmp *{to}"
stmt ← (return)                                                   cost 1    "ret"
stmt ← (trap f:name line:const code:const)                        cost 3    "movl ${line}, %edi; movl ${code}, %esi; call {f}"

## Peephole rules

peephole "movq {x}, {off}(%rsp); movq {off}(%rsp), {x}"  => "movq {x}, {off}(%rsp)"
peephole "movq %{x}, {off}(%rsp); movq {off}(%rsp), {y}" => "movq %{x}, {off}(%rsp); movq %{x}, {y}"
peephole "subl {y}, {x}; testl {x}, {x}; jne {to}"       => "subl {y}, {x}; jne {to}"
peephole "addl {y}, {x}; testl {x}, {x}; jne {to}"       => "addl {y}, {x}; jne {to}"
