//! Lines of the conformance programs' recorded output that toyc deliberately does not match.
//!
//! The `.out` files are another compiler's output, kept as it came. Where that contradicts PL/I,
//! the line that the language requires is expected instead.

struct Erratum {
    program: &'static str,
    /// Counted from 1.
    line: usize,
    recorded: &'static str,
    required: &'static str,
}

const ERRATA: &[Erratum] = &[
    // V(-1), V(2) and GRID(2,5) through `*` parameters. Recorded is each array's first element.
    Erratum {
        program: "core-array-bounds",
        line: 4,
        recorded: "   -8   -8    1",
        required: "   -1    8    5",
    },
    // S3 <= S8 and S3 >= S8, for strings that line 2 of the same output finds equal.
    Erratum {
        program: "core-char-pad-compare",
        line: 5,
        recorded: "'1'B                    '0'B                    '0'B",
        required: "'1'B                    '1'B                    '1'B",
    },
];

pub fn corrected(program: &str, recorded: &str) -> String {
    let mut lines: Vec<&str> = recorded.split('\n').collect();
    for erratum in ERRATA.iter().filter(|erratum| erratum.program == program) {
        let line = &mut lines[erratum.line - 1];
        assert_eq!(*line, erratum.recorded, "the erratum for {program} no longer applies");
        *line = erratum.required;
    }
    lines.join("\n")
}
