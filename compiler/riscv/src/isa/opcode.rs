//! The table of opcodes: each one's mnemonic, format and fixed bits.

/// Which fields an instruction has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Unary,
    Binary,
    Ternary,
    /// One source, and a rounding mode in the immediate.
    Rounded,
    Immediate,
    Load,
    Store,
    Upper,
    Branch,
    Jump,
    JumpRegister,
    Bare,
    /// A few instructions that are expanded once their registers are known.
    Idiom,
}

macro_rules! opcodes {
    ($($format:ident { $($(#[$doc:meta])* $name:ident $mnemonic:literal $bits:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Opcode {
            $($($(#[$doc])* $name,)*)*
        }

        impl Opcode {
            #[cfg(test)]
            pub const ALL: &[Opcode] = &[$($(Opcode::$name,)*)*];

            pub fn mnemonic(self) -> &'static str {
                match self { $($(Opcode::$name => $mnemonic,)*)* }
            }

            pub fn format(self) -> Format {
                match self { $($(Opcode::$name => Format::$format,)*)* }
            }

            pub(super) fn bits(self) -> u32 {
                match self { $($(Opcode::$name => $bits,)*)* }
            }
        }
    };
}

opcodes! {
    Binary {
        Add "add" 0x0000_0033, Addw "addw" 0x0000_003b,
        Sub "sub" 0x4000_0033, Subw "subw" 0x4000_003b,
        Sll "sll" 0x0000_1033, Srl "srl" 0x0000_5033, Sra "sra" 0x4000_5033,
        Slt "slt" 0x0000_2033, Sltu "sltu" 0x0000_3033,
        Xor "xor" 0x0000_4033, Or "or" 0x0000_6033, And "and" 0x0000_7033,
        Mul "mul" 0x0200_0033, Mulw "mulw" 0x0200_003b,
        Mulh "mulh" 0x0200_1033, Mulhu "mulhu" 0x0200_3033,
        Div "div" 0x0200_4033, Divw "divw" 0x0200_403b, Divu "divu" 0x0200_5033,
        Rem "rem" 0x0200_6033, Remu "remu" 0x0200_7033,

        Sh1add "sh1add" 0x2000_2033, Sh2add "sh2add" 0x2000_4033, Sh3add "sh3add" 0x2000_6033,
        AddUw "add.uw" 0x0800_003b,
        Andn "andn" 0x4000_7033, Orn "orn" 0x4000_6033, Xnor "xnor" 0x4000_4033,
        Min "min" 0x0a00_4033, Max "max" 0x0a00_6033,
        Bset "bset" 0x2800_1033, Bclr "bclr" 0x4800_1033,
        Binv "binv" 0x6800_1033, Bext "bext" 0x4800_5033,

        FaddS "fadd.s" 0x0000_7053, FaddD "fadd.d" 0x0200_7053,
        FsubS "fsub.s" 0x0800_7053, FsubD "fsub.d" 0x0a00_7053,
        FmulS "fmul.s" 0x1000_7053, FmulD "fmul.d" 0x1200_7053,
        FdivS "fdiv.s" 0x1800_7053, FdivD "fdiv.d" 0x1a00_7053,
        FsgnjD "fsgnj.d" 0x2200_0053,
        FsgnjnS "fsgnjn.s" 0x2000_1053, FsgnjnD "fsgnjn.d" 0x2200_1053,
        FsgnjxS "fsgnjx.s" 0x2000_2053, FsgnjxD "fsgnjx.d" 0x2200_2053,
        FminS "fmin.s" 0x2800_0053, FminD "fmin.d" 0x2a00_0053,
        FmaxS "fmax.s" 0x2800_1053, FmaxD "fmax.d" 0x2a00_1053,
        FeqS "feq.s" 0xa000_2053, FeqD "feq.d" 0xa200_2053,
        FltS "flt.s" 0xa000_1053, FltD "flt.d" 0xa200_1053,
        FleS "fle.s" 0xa000_0053, FleD "fle.d" 0xa200_0053,
    }
    Ternary {
        FmaddS "fmadd.s" 0x0000_7043, FmaddD "fmadd.d" 0x0200_7043,
        FmsubS "fmsub.s" 0x0000_7047, FmsubD "fmsub.d" 0x0200_7047,
        FnmsubS "fnmsub.s" 0x0000_704b, FnmsubD "fnmsub.d" 0x0200_704b,
        FnmaddS "fnmadd.s" 0x0000_704f, FnmaddD "fnmadd.d" 0x0200_704f,
    }
    Unary {
        SextB "sext.b" 0x6040_1013, SextH "sext.h" 0x6050_1013, ZextH "zext.h" 0x0800_403b,
        FsqrtS "fsqrt.s" 0x5800_7053, FsqrtD "fsqrt.d" 0x5a00_7053,
        FcvtSL "fcvt.s.l" 0xd020_7053, FcvtDL "fcvt.d.l" 0xd220_7053,
        FcvtSD "fcvt.s.d" 0x4010_7053, FcvtDS "fcvt.d.s" 0x4200_0053,
        FmvXW "fmv.x.w" 0xe000_0053, FmvXD "fmv.x.d" 0xe200_0053,
        FmvWX "fmv.w.x" 0xf000_0053, FmvDX "fmv.d.x" 0xf200_0053,
    }
    Rounded {
        FcvtLS "fcvt.l.s" 0xc020_0053, FcvtLD "fcvt.l.d" 0xc220_0053,
    }
    Immediate {
        Addi "addi" 0x0000_0013, Addiw "addiw" 0x0000_001b,
        Slti "slti" 0x0000_2013, Sltiu "sltiu" 0x0000_3013,
        Xori "xori" 0x0000_4013, Ori "ori" 0x0000_6013, Andi "andi" 0x0000_7013,
        Slli "slli" 0x0000_1013, Slliw "slliw" 0x0000_101b,
        Srli "srli" 0x0000_5013, Srliw "srliw" 0x0000_501b,
        Srai "srai" 0x4000_5013, Sraiw "sraiw" 0x4000_501b,
        SlliUw "slli.uw" 0x0800_101b,
        Bseti "bseti" 0x2800_1013, Bclri "bclri" 0x4800_1013,
        Binvi "binvi" 0x6800_1013, Bexti "bexti" 0x4800_5013,
    }
    Load {
        Lb "lb" 0x0003, Lh "lh" 0x1003, Lw "lw" 0x2003, Ld "ld" 0x3003,
        Lbu "lbu" 0x4003, Lhu "lhu" 0x5003, Lwu "lwu" 0x6003,
        Flw "flw" 0x2007, Fld "fld" 0x3007,
    }
    Store {
        Sb "sb" 0x0023, Sh "sh" 0x1023, Sw "sw" 0x2023, Sd "sd" 0x3023,
        Fsw "fsw" 0x2027, Fsd "fsd" 0x3027,
    }
    Upper { Lui "lui" 0x37, Auipc "auipc" 0x17, }
    Branch {
        Beq "beq" 0x0063, Bne "bne" 0x1063, Blt "blt" 0x4063, Bge "bge" 0x5063,
        Bltu "bltu" 0x6063, Bgeu "bgeu" 0x7063,
    }
    Jump { Jal "jal" 0x6f, }
    JumpRegister { Jalr "jalr" 0x67, }
    Bare { Ecall "ecall" 0x73, Unimp "unimp" 0xc000_1073, }
    Idiom {
        Magnitude "magnitude" 0,
        /// The first source, plus the second and the immediate if it is negative.
        /// One of those two is zero.
        Wrap "wrap" 0,
        /// The first source, plus the magnitude of the second if it is negative.
        WrapSigned "wrap.signed" 0,
        /// The address of code.
        Lla "lla" 0,
    }
}

impl Opcode {
    /// Whether a branch is taken with these operands.
    pub fn holds(self, a: i32, b: i32) -> bool {
        match self {
            Opcode::Beq => a == b,
            Opcode::Blt => a < b,
            Opcode::Bltu => (a as u32) < b as u32,
            _ => !self.negated().holds(a, b),
        }
    }

    /// The branch that is taken exactly when this one is not.
    pub fn negated(self) -> Opcode {
        match self {
            Opcode::Beq => Opcode::Bne,
            Opcode::Bne => Opcode::Beq,
            Opcode::Blt => Opcode::Bge,
            Opcode::Bge => Opcode::Blt,
            Opcode::Bltu => Opcode::Bgeu,
            Opcode::Bgeu => Opcode::Bltu,
            _ => unreachable!("{self:?} is not a branch"),
        }
    }
}
