//! Holds every opcode, with many registers and immediates, against GNU `as`.

use super::{Class, Format, Imm, Op, Opcode, Reg, compress, encode, print};
use std::process::Command;

/// The classes of an opcode's result and first source. Any other source is like the first,
/// except that a store's value is like a load's result.
fn classes(opcode: Opcode) -> (Class, Class) {
    use {Class::*, Opcode::*};
    match opcode {
        Flw | Fld | Fsw | Fsd | FcvtSL | FcvtDL | FmvWX | FmvDX => (Float, Int),
        FeqS | FeqD | FltS | FltD | FleS | FleD | FmvXW | FmvXD | FcvtLS | FcvtLD => (Int, Float),
        _ if opcode.mnemonic().starts_with('f') => (Float, Float),
        _ => (Int, Int),
    }
}

/// Each bit alone, and the values on both sides of each limit.
fn immediates(opcode: Opcode) -> Vec<i32> {
    use Opcode::*;
    let (range, step) = match (opcode, opcode.format()) {
        (Slliw | Srliw | Sraiw, _) => (0..32, 1),
        (Slli | Srli | Srai | SlliUw | Bseti | Bclri | Binvi | Bexti, _) => (0..64, 1),
        (_, Format::Immediate | Format::Load | Format::Store | Format::JumpRegister) => {
            (-2048..2048, 1)
        }
        (_, Format::Rounded) => (0..5, 1),
        (_, Format::Upper) => (-(1 << 19)..1 << 19, 1),
        (_, Format::Branch) => (-4096..4096, 2),
        (_, Format::Jump) => (-(1 << 20)..1 << 20, 2),
        _ => (0..1, 1),
    };
    let around = |bit: u32| [1 << bit, (1 << bit) - step, -(1 << bit), -(1 << bit) - step];
    let mut values: Vec<i32> = (0..21).flat_map(around).collect();
    values.retain(|value| range.contains(value) && value % step == 0);
    values.sort_unstable();
    values.dedup();
    values
}

fn samples(opcode: Opcode) -> Vec<Op> {
    const NUMBERS: [[u32; 4]; 11] = [
        [8, 8, 15, 9],
        [15, 9, 15, 1],
        [10, 11, 0, 2],
        [12, 0, 13, 4],
        [31, 31, 16, 8],
        [5, 21, 5, 16],
        [9, 2, 14, 31],
        [2, 2, 1, 0],
        [1, 7, 7, 7],
        [0, 1, 0, 3],
        [11, 12, 12, 12],
    ];
    let (result, source) = classes(opcode);
    let mut ops = Vec::new();
    for [d, a, b, c] in NUMBERS {
        let (rd, [a, second, c]) =
            (Reg::machine(result, d), [a, b, c].map(|n| Reg::machine(source, n)));
        let (rd, sources) = match opcode.format() {
            Format::Idiom => continue,
            Format::Bare => (Reg::ZERO, vec![]),
            Format::Upper | Format::Jump => (rd, vec![]),
            Format::Binary => (rd, vec![a, second]),
            Format::Ternary => (rd, vec![a, second, c]),
            Format::Store => (Reg::ZERO, vec![a, Reg::machine(result, b)]),
            Format::Branch => (Reg::ZERO, vec![a, second]),
            _ => (rd, vec![a]),
        };
        // Those that compute into `zero` are hints, which the compiler never writes.
        let computes = !matches!(opcode.format(), Format::Jump | Format::JumpRegister);
        if d != 0 || result == Class::Float || !computes {
            ops.extend(
                immediates(opcode).iter().map(|&imm| Op::new(opcode, rd, &sources, Imm::Int(imm))),
            );
        }
    }
    ops
}

#[test]
fn every_form_has_the_bits_that_binutils_gives_it() {
    let ops: Vec<Op> = Opcode::ALL.iter().flat_map(|&opcode| samples(opcode)).collect();
    let is_relative = |op: &Op| matches!(op.opcode.format(), Format::Branch | Format::Jump);
    let text =
        |op: &Op| print(op, is_relative(op).then(|| format!(".{:+}", op.imm.value())).as_deref());
    for (architecture, compressed) in [("rv64g_zba_zbb_zbs", false), ("rv64gc_zba_zbb_zbs", true)] {
        let folder = tempfile::tempdir().unwrap();
        let source: String = ops.iter().map(|op| text(op) + "\n").collect();
        std::fs::write(folder.path().join("a.s"), source).unwrap();
        let march = format!("-march={architecture}");
        let commands: [(&str, &[&str]); 3] = [
            ("as", &[&march, "-mno-relax", "a.s", "-o", "a.o"]),
            ("ld", &["a.o", "-e0", "-Ttext=0x200000", "-o", "a"]),
            ("objcopy", &["-Obinary", "-j.text", "a", "bytes"]),
        ];
        for (tool, args) in commands {
            let mut command = Command::new(format!("riscv64-linux-gnu-{tool}"));
            assert!(
                command.args(args).current_dir(&folder).status().expect("binutils runs").success()
            );
        }
        let bytes = std::fs::read(folder.path().join("bytes")).unwrap();
        let mut rest = bytes.as_slice();
        for op in &ops {
            let ours = match compress(op).filter(|_| compressed) {
                Some(bits) => bits.to_le_bytes().to_vec(),
                None => encode(op).to_le_bytes().to_vec(),
            };
            assert_eq!(rest.split_off(..ours.len()), Some(&ours[..]), "{}", text(op));
        }
    }
}
