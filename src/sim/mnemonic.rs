//! The table of mnemonics: the operands that each takes and the machine instruction at its heart.

use super::image::Opcode;

/// How a two-operand comparison is made from `slt` or `sltu`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// A family of mnemonics that take the same operands and expand in the same way.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Arithmetic(Opcode),
    /// The spelling that insists on a constant of 16 bits.
    Immediate(Opcode),
    Shift(Opcode),
    /// Shifts one way by the distance and the other way by the rest.
    Rotate(Opcode, Opcode),
    ThreeRegisters(Opcode),
    Unary(Opcode),
    /// Applies the opcode to zero and the operand.
    FromZero(Opcode),
    Abs,
    BitField(Opcode),
    Accumulate(Opcode),
    /// Divides, and fetches the result with the second opcode.
    Divide(Opcode, Opcode),
    CheckedMultiply(Opcode),
    ReadAccumulator(Opcode),
    WriteAccumulator(Opcode),
    /// Gives this value for equal operands and the other truth value otherwise.
    SetEqual(bool),
    SetOrdered(Order, Opcode),
    Lui,
    Li,
    La,
    Load(Opcode),
    Store(Opcode),
    LoadUnaligned,
    StoreUnaligned,
    BranchEqual(Opcode),
    BranchOrdered(Order, Opcode),
    BranchZero(Opcode),
    BranchAlways(Opcode),
    /// The opcodes for a label and for a register.
    Jump(Opcode, Opcode),
    Trap(Opcode),
    TrapImmediate(Opcode),
    Break,
    Bare(Opcode),
}

pub(super) fn form(mnemonic: &str) -> Option<Form> {
    use {Form::*, Opcode::*, Order::*};
    // Byte strings compile to a decision tree, where `str` patterns would be tried in turn.
    Some(match mnemonic.as_bytes() {
        b"add" => Arithmetic(Add),
        b"addu" => Arithmetic(Addu),
        b"sub" => Arithmetic(Sub),
        b"subu" => Arithmetic(Subu),
        b"and" => Arithmetic(And),
        b"or" => Arithmetic(Or),
        b"xor" => Arithmetic(Xor),
        b"nor" => Arithmetic(Nor),
        b"slt" => Arithmetic(Slt),
        b"sltu" => Arithmetic(Sltu),
        b"mul" => Arithmetic(Mul),
        b"addi" => Immediate(Add),
        b"addiu" => Immediate(Addu),
        b"andi" => Immediate(And),
        b"ori" => Immediate(Or),
        b"xori" => Immediate(Xor),
        b"slti" => Immediate(Slt),
        b"sltiu" => Immediate(Sltu),
        b"sll" | b"sllv" => Shift(Sll),
        b"srl" | b"srlv" => Shift(Srl),
        b"sra" | b"srav" => Shift(Sra),
        b"rotr" | b"rotrv" => Shift(Rotr),
        b"rol" => Rotate(Sll, Srl),
        b"ror" => Rotate(Srl, Sll),
        b"movn" => ThreeRegisters(Movn),
        b"movz" => ThreeRegisters(Movz),
        b"clz" => Unary(Clz),
        b"clo" => Unary(Clo),
        b"seb" => Unary(Seb),
        b"seh" => Unary(Seh),
        b"wsbh" => Unary(Wsbh),
        b"move" => FromZero(Addu),
        b"neg" => FromZero(Sub),
        b"negu" => FromZero(Subu),
        b"not" => FromZero(Nor),
        b"abs" => Abs,
        b"ext" => BitField(Ext),
        b"ins" => BitField(Ins),
        b"mult" => Accumulate(Mult),
        b"multu" => Accumulate(Multu),
        b"madd" => Accumulate(Madd),
        b"maddu" => Accumulate(Maddu),
        b"msub" => Accumulate(Msub),
        b"msubu" => Accumulate(Msubu),
        b"div" => Divide(Div, Mflo),
        b"divu" => Divide(Divu, Mflo),
        b"rem" => Divide(Div, Mfhi),
        b"remu" => Divide(Divu, Mfhi),
        b"mulo" => CheckedMultiply(Mult),
        b"mulou" => CheckedMultiply(Multu),
        b"mfhi" => ReadAccumulator(Mfhi),
        b"mflo" => ReadAccumulator(Mflo),
        b"mthi" => WriteAccumulator(Mthi),
        b"mtlo" => WriteAccumulator(Mtlo),
        b"seq" => SetEqual(true),
        b"sne" => SetEqual(false),
        b"sle" => SetOrdered(AtMost, Slt),
        b"sleu" => SetOrdered(AtMost, Sltu),
        b"sgt" => SetOrdered(Greater, Slt),
        b"sgtu" => SetOrdered(Greater, Sltu),
        b"sge" => SetOrdered(AtLeast, Slt),
        b"sgeu" => SetOrdered(AtLeast, Sltu),
        b"lui" => Lui,
        b"li" => Li,
        b"la" => La,
        b"lb" => Load(Lb),
        b"lbu" => Load(Lbu),
        b"lh" => Load(Lh),
        b"lhu" => Load(Lhu),
        b"lw" => Load(Lw),
        b"lwl" => Load(Lwl),
        b"lwr" => Load(Lwr),
        b"sb" => Store(Sb),
        b"sh" => Store(Sh),
        b"sw" => Store(Sw),
        b"swl" => Store(Swl),
        b"swr" => Store(Swr),
        b"ulw" => LoadUnaligned,
        b"usw" => StoreUnaligned,
        b"beq" => BranchEqual(Beq),
        b"bne" => BranchEqual(Bne),
        b"blt" => BranchOrdered(Less, Slt),
        b"bltu" => BranchOrdered(Less, Sltu),
        b"ble" => BranchOrdered(AtMost, Slt),
        b"bleu" => BranchOrdered(AtMost, Sltu),
        b"bgt" => BranchOrdered(Greater, Slt),
        b"bgtu" => BranchOrdered(Greater, Sltu),
        b"bge" => BranchOrdered(AtLeast, Slt),
        b"bgeu" => BranchOrdered(AtLeast, Sltu),
        b"beqz" => BranchZero(Beq),
        b"bnez" => BranchZero(Bne),
        b"bltz" => BranchZero(Bltz),
        b"blez" => BranchZero(Blez),
        b"bgtz" => BranchZero(Bgtz),
        b"bgez" => BranchZero(Bgez),
        b"bltzal" => BranchZero(Bltzal),
        b"bgezal" => BranchZero(Bgezal),
        b"b" => BranchAlways(Bgez),
        b"bal" => BranchAlways(Bgezal),
        b"j" | b"jr" => Jump(J, Jr),
        b"jal" | b"jalr" => Jump(Jal, Jalr),
        b"teq" => Trap(Teq),
        b"tne" => Trap(Tne),
        b"tlt" => Trap(Tlt),
        b"tltu" => Trap(Tltu),
        b"tge" => Trap(Tge),
        b"tgeu" => Trap(Tgeu),
        b"teqi" => TrapImmediate(Teq),
        b"tnei" => TrapImmediate(Tne),
        b"tlti" => TrapImmediate(Tlt),
        b"tltiu" => TrapImmediate(Tltu),
        b"tgei" => TrapImmediate(Tge),
        b"tgeiu" => TrapImmediate(Tgeu),
        b"break" => Form::Break,
        b"syscall" => Bare(Syscall),
        b"nop" | b"ssnop" | b"sync" => Bare(Sll),
        _ => return None,
    })
}

/// Whether SPIM knows `name` as an instruction that is not simulated here.
#[rustfmt::skip]
pub(super) fn is_unsupported(name: &str) -> bool {
    let floating = name.split_once('.').is_some_and(|(stem, rest)| {
        matches!(rest.rsplit('.').next(), Some("s" | "d" | "ps" | "w" | "l" | "pl" | "pu" | "hb"))
            && matches!(
                stem,
                "abs" | "add" | "alnv" | "c" | "ceil" | "cvt" | "div" | "floor" | "jalr" | "jr" | "l" | "li" | "madd"
                | "mfc1" | "mov" | "movf" | "movn" | "movt" | "movz" | "msub" | "mtc1" | "mul" | "neg" | "nmadd"
                | "nmsub" | "pll" | "plu" | "pul" | "puu" | "recip" | "round" | "rsqrt" | "s" | "sqrt" | "sub" | "trunc"
            )
    });
    floating || matches!(
        name.as_bytes(),
        b"bc1f" | b"bc1fl" | b"bc1t" | b"bc1tl" | b"bc2f" | b"bc2fl" | b"bc2t" | b"bc2tl" | b"beql" | b"bgezall"
        | b"bgezl" | b"bgtzl" | b"blezl" | b"bltzall" | b"bltzl" | b"bnel" | b"cache" | b"cfc0" | b"cfc1" | b"cfc2"
        | b"cop2" | b"ctc0" | b"ctc1" | b"ctc2" | b"deret" | b"di" | b"ehb" | b"ei" | b"eret" | b"ld" | b"ldc1"
        | b"ldc2" | b"ldxc1" | b"ll" | b"luxc1" | b"lwc1" | b"lwc2" | b"lwxc1" | b"mfc0" | b"mfc1" | b"mfc2" | b"mfhc1"
        | b"mfhc2" | b"movf" | b"movt" | b"mtc0" | b"mtc1" | b"mtc2" | b"mthc1" | b"mthc2" | b"pref" | b"prefx"
        | b"rdhwr" | b"rdpgpr" | b"rfe" | b"sc" | b"sd" | b"sdbbp" | b"sdc1" | b"sdc2" | b"sdxc1" | b"suxc1" | b"swc1"
        | b"swc2" | b"swxc1" | b"synci" | b"tlbp" | b"tlbr" | b"tlbwi" | b"tlbwr" | b"ulh" | b"ulhu" | b"ush"
        | b"wrpgpr"
    )
}
