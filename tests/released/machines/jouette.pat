# The Jouette machine of Appel's "Modern Compiler Implementation". r0 is always zero.
# It has no branches, so it is for showing covers. This is `a[i] := x`, with `a` and `x` in the frame:
#
#   tigerc target tile --patterns jouette.pat '(store (add (load (add fp 8)) (mul i 4)) (load (add fp 12)))'
#
# MOVEM is chosen for that tree when it costs less than 1, and LOAD and STORE when it costs more.
version 1

## Arithmetic

reg  ← (add x:reg y:reg)                                         cost 1  "ADD   {out} ← {x} + {y}"
reg  ← (mul x:reg y:reg)                                         cost 1  "MUL   {out} ← {x} * {y}"
reg  ← (sub x:reg y:reg)                                         cost 1  "SUB   {out} ← {x} - {y}"
reg  ← (div x:reg y:reg)                                         cost 1  "DIV   {out} ← {x} / {y}"

reg  ← (add x:reg c:const)                                       cost 1  "ADDI  {out} ← {x} + {c}"
reg  ← (add c:const x:reg)                                       cost 1  "ADDI  {out} ← {x} + {c}"
reg  ← c:const                                                   cost 1  "ADDI  {out} ← r0 + {c}"
reg  ← (sub x:reg c:const)                                       cost 1  "SUBI  {out} ← {x} - {c}"

## Memory

reg  ← (load (add p:reg c:const))                                cost 1  "LOAD  {out} ← M[{p} + {c}]"
reg  ← (load (add c:const p:reg))                                cost 1  "LOAD  {out} ← M[{p} + {c}]"
reg  ← (load c:const)                                            cost 1  "LOAD  {out} ← M[r0 + {c}]"
reg  ← (load p:reg)                                              cost 1  "LOAD  {out} ← M[{p} + 0]"

stmt ← (store (add p:reg c:const) x:reg)                         cost 1  "STORE M[{p} + {c}] ← {x}"
stmt ← (store (add c:const p:reg) x:reg)                         cost 1  "STORE M[{p} + {c}] ← {x}"
stmt ← (store c:const x:reg)                                     cost 1  "STORE M[r0 + {c}] ← {x}"
stmt ← (store p:reg x:reg)                                       cost 1  "STORE M[{p} + 0] ← {x}"

stmt ← (store p:reg (load q:reg))                                cost 2  "MOVEM M[{p}] ← M[{q}]"
