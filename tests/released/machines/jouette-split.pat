# Jouette with two kinds of register: arithmetic works on data registers, `d`, and memory is reached through address
# registers, `a`. Temporaries are in the first kind.
#
#   tigerc target tile --patterns jouette-split.pat '(store (add (load (add fp 8)) (mul i 4)) (load (add fp 12)))'
version 1
registers d, a

## Arithmetic

d    ← (add x:d y:d)                                             cost 1  "ADD   {out} ← {x} + {y}"
d    ← (mul x:d y:d)                                             cost 1  "MUL   {out} ← {x} * {y}"
d    ← (sub x:d y:d)                                             cost 1  "SUB   {out} ← {x} - {y}"
d    ← (div x:d y:d)                                             cost 1  "DIV   {out} ← {x} / {y}"

d    ← (add x:d c:const)                                         cost 1  "ADDI  {out} ← {x} + {c}"
d    ← (add c:const x:d)                                         cost 1  "ADDI  {out} ← {x} + {c}"
d    ← c:const                                                   cost 1  "ADDI  {out} ← r0 + {c}"
d    ← (sub x:d c:const)                                         cost 1  "SUBI  {out} ← {x} - {c}"

## Between the two kinds

d    ← p:a                                                       cost 1  "MOVEA {out} ← {p}"
a    ← x:d                                                       cost 1  "MOVED {out} ← {x}"

## Memory

d    ← (load (add p:a c:const))                                  cost 1  "LOAD  {out} ← M[{p} + {c}]"
d    ← (load (add c:const p:a))                                  cost 1  "LOAD  {out} ← M[{p} + {c}]"
d    ← (load c:const)                                            cost 1  "LOAD  {out} ← M[r0 + {c}]"
d    ← (load p:a)                                                cost 1  "LOAD  {out} ← M[{p} + 0]"

stmt ← (store (add p:a c:const) x:d)                             cost 1  "STORE M[{p} + {c}] ← {x}"
stmt ← (store (add c:const p:a) x:d)                             cost 1  "STORE M[{p} + {c}] ← {x}"
stmt ← (store c:const x:d)                                       cost 1  "STORE M[r0 + {c}] ← {x}"
stmt ← (store p:a x:d)                                           cost 1  "STORE M[{p} + 0] ← {x}"

stmt ← (store p:a (load q:a))                                    cost 2  "MOVEM M[{p}] ← M[{q}]"
