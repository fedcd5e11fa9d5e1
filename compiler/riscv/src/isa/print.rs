//! The text of an instruction for GNU `as`, with the usual short names.

use super::{Format, Imm, Op, Opcode, Reg};

const ROUNDING_MODES: [&str; 5] = ["rne", "rtz", "rdn", "rup", "rmm"];

/// `symbolic` stands for the immediate, if it is an address or part of one.
pub fn print(op: &Op, symbolic: Option<&str>) -> String {
    let (mnemonic, operands) = symbolic
        .is_none()
        .then(|| short_form(op))
        .flatten()
        .unwrap_or_else(|| full_form(op, symbolic));
    if operands.is_empty() { mnemonic.into() } else { format!("{mnemonic:<7} {operands}") }
}

fn short_form(op: &Op) -> Option<(&'static str, String)> {
    let Op { rd, rs: [a, b, _], .. } = *op;
    let unary = |mnemonic, source: Reg| (mnemonic, format!("{rd}, {source}"));
    Some(match (op.opcode, op.imm.value()) {
        (Opcode::Addi, value) if a == Reg::ZERO => ("li", format!("{rd}, {value}")),
        (Opcode::Addi, 0) => unary("mv", a),
        (Opcode::Addiw, 0) => unary("sext.w", a),
        (Opcode::Xori, -1) => unary("not", a),
        (Opcode::Sltiu, 1) => unary("seqz", a),
        (Opcode::Sltu, _) if a == Reg::ZERO => unary("snez", b),
        (Opcode::Sub, _) if a == Reg::ZERO => unary("neg", b),
        (Opcode::AddUw, _) if b == Reg::ZERO => unary("zext.w", a),
        (Opcode::FsgnjD, _) if a == b => unary("fmv.d", a),
        (Opcode::FsgnjnS, _) if a == b => unary("fneg.s", a),
        (Opcode::FsgnjnD, _) if a == b => unary("fneg.d", a),
        (Opcode::FsgnjxS, _) if a == b => unary("fabs.s", a),
        (Opcode::FsgnjxD, _) if a == b => unary("fabs.d", a),
        (Opcode::Jalr, 0) if rd == Reg::ZERO && a == Reg::RA => ("ret", String::new()),
        (Opcode::Jalr, 0) if rd == Reg::ZERO => ("jr", a.to_string()),
        (Opcode::Jalr, 0) if rd == Reg::RA => ("jalr", a.to_string()),
        _ => return None,
    })
}

fn full_form(op: &Op, symbolic: Option<&str>) -> (&'static str, String) {
    let Op { opcode, rd, rs: [a, b, c], .. } = *op;
    let imm = match (symbolic, opcode.format(), op.imm) {
        (Some(text), ..) => text.to_string(),
        (_, Format::Upper, imm) => format!("{:#x}", imm.value() & 0xf_ffff),
        (_, Format::Rounded, Imm::Int(mode)) => ROUNDING_MODES[mode as usize].to_string(),
        (.., imm) => imm.value().to_string(),
    };
    let against_zero = match opcode {
        Opcode::Beq => Some("beqz"),
        Opcode::Bne => Some("bnez"),
        Opcode::Blt => Some("bltz"),
        Opcode::Bge => Some("bgez"),
        _ => None,
    };
    if let Some(mnemonic) = against_zero.filter(|_| b == Reg::ZERO) {
        return (mnemonic, format!("{a}, {imm}"));
    }
    let operands = match opcode.format() {
        Format::Unary => format!("{rd}, {a}"),
        Format::Binary => format!("{rd}, {a}, {b}"),
        Format::Ternary => format!("{rd}, {a}, {b}, {c}"),
        Format::Rounded | Format::Immediate => format!("{rd}, {a}, {imm}"),
        Format::Load | Format::JumpRegister => format!("{rd}, {imm}({a})"),
        Format::Store => format!("{b}, {imm}({a})"),
        Format::Branch => format!("{a}, {b}, {imm}"),
        Format::Jump if rd == Reg::ZERO => return ("j", imm),
        Format::Jump if rd == Reg::RA => imm,
        Format::Upper | Format::Jump => format!("{rd}, {imm}"),
        Format::Bare => String::new(),
        Format::Idiom => unreachable!("{op:?} was not expanded"),
    };
    (opcode.mnemonic(), operands)
}
