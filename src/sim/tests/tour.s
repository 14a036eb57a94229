	.extern	shared 4
	.data
first:	.byte	1, -1, 'a'
moved:				# follows the alignment of the next line
	.word	0x12345678, -2, first, later
	.byte	7
halves:	.half	65535, -32768
	.ascii	"a#b\t\"c\"\n"
	.asciiz	"x"
eight:	.align	3
	.word	9:3
	.byte	1
	.align	0
packed:	.word	0x01020304
	.data
buffer:	.space	32
end:	.word	0
text:	.asciiz	"text\n"

	.text
	.globl	main
show:	li	$v0, 1
	syscall
	li	$a0, ' '
	li	$v0, 11
	syscall
	jr	$ra

main:	addiu	$sp, $sp, -8
	sw	$ra, 4($sp)
	la	$a0, moved
	jal	show
	la	$a0, eight
	jal	show
	la	$a0, packed
	jal	show
	move	$a0, $gp
	jal	show
	sw	$gp, shared
	lw	$a0, -32768($gp)
	la	$t0, show
	jalr	$t0
	li	$v0, 5
	syscall
	move	$a0, $v0
	jal	show
	la	$a0, buffer
	li	$a1, 32
	li	$v0, 8
	syscall
	li	$v0, 4
	syscall
	li	$v0, 12
	syscall
	move	$a0, $v0
	jal	show
	li	$a0, 0
	la	$a1, buffer+16
	li	$a2, 16
	li	$v0, 14
	syscall
	move	$a0, $v0
	jal	show
	li	$s0, 2
later:	li	$a0, 5
	li	$v0, 9
	syscall
	move	$a0, $v0
	jal	show
	sub	$s0, $s0, 1
	bgtz	$s0, later
	li	$a0, 1
	la	$a1, first
	la	$a2, end
	subu	$a2, $a2, $a1
	li	$v0, 15
	syscall
	la	$a0, text
	li	$v0, 4
	syscall
	lw	$ra, 4($sp)
	addiu	$sp, $sp, 8
	li	$a0, 3
	li	$v0, 17
	syscall
