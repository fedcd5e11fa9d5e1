//! Code, frames and data that are too large for one instruction to reach across.

use super::*;
use std::fmt::Write;
use std::os::unix::process::ExitStatusExt;
use toyc_riscv::Error;

fn assert_agrees_everywhere(source: &str, levels: &[Level], verify: bool) -> Executable {
    let program = parse(source);
    let check = |&level| {
        let options = Options { verify, ..options(level, March::Rv64gc) };
        let executable = assert_agrees("the program", &program, &options);
        assert_binutils_agree("the program", &executable, March::Rv64gc);
        executable
    };
    levels.iter().map(check).reduce(|_, last| last).unwrap()
}

fn has_instruction(executable: &Executable, start: &str) -> bool {
    executable.listing().iter().any(|instruction| instruction.text.starts_with(start))
}

/// A loop with calls, a check and a branch across so many `mod`s, which take 14 bytes or more.
fn long_loop(length: usize) -> String {
    let filler = "x = mod x, n\n".repeat(length);
    format!(
        "function @main() {{
            n = 1
        again:
            x = call @last(n); check.lt n, 5, n, x, 0
            t = and n, 1; branch t -> long, join
        long:
            {filler}
        join:
            call @put(x); n = add n, 1; branch.lt n, 9 -> again, done
        done:
            return
        }}
        function @last(n) -> int {{ t = mul n, -12345; return t }}"
    )
}

#[test]
fn branches_past_four_kibibytes() {
    let executable = assert_agrees_everywhere(&long_loop(400), &[Level::O0, Level::O2], true);
    assert!(executable.text_size() > 1 << 12);
}

#[test]
fn branches_and_calls_past_one_mebibyte() {
    let executable = assert_agrees_everywhere(&long_loop(76_000), &[Level::O2], false);
    assert!(
        has_instruction(&executable, "auipc   tp") && has_instruction(&executable, "auipc   ra")
    );
}

#[test]
fn spills_past_two_kibibytes() {
    let mut source =
        "function @main() { slot $large size 5000; store [$large+4000], 3\n".to_string();
    (0..300).for_each(|n| writeln!(source, "t = load [$large+4000]; v{n} = mul t, {n}").unwrap());
    (0..299).for_each(|n| writeln!(source, "call @put(v{n})").unwrap());
    source += "check.eq v1, 0, v299, v2, v270 }";
    assert!(assert_agrees_everywhere(&source, &[Level::O0, Level::O2], true).spills() > 512);
}

#[test]
fn a_frame_larger_than_the_guard_works_and_cannot_jump_it() {
    let source = |depth| {
        format!(
            "function @main() {{ x = call @deep({depth}); call @put(x) }}
            function @deep(n) -> int {{
                slot $s size 3000000
                store [$s+2999992], n; branch n -> more, done
            more:
                m = sub n, 1; n = call @deep(m)
            done:
                t = load [$s+2999992]; t = add t, n; return t
            }}"
        )
    };
    let executable = assert_agrees_everywhere(&source(3), &[Level::O0, Level::O2], true);
    let touches = executable.listing().iter().filter(|i| i.text == "sd      zero, 0(sp)").count();
    assert!(touches >= 3);
    let endless = compile(&parse(&source(-1)), &Options::default());
    assert_eq!(run(endless.elf(), March::Rv64gc).status.signal(), Some(11));
}

#[test]
fn data_up_to_the_limit_is_reached() {
    let source = "data @a size 1000000000; data @b size 1000000000
        function @main() {
            store [@a+999999992], 5; store [@b+999999992], 6
            x = load [@a+999999992]; call @put(x); x = load [@b+999999992]; call @put(x)
        }";
    let output = run(compile(&parse(source), &Options::default()).elf(), March::Rv64gc);
    assert_eq!(output.stdout, [5u64, 6].map(u64::to_le_bytes).concat());
}

#[test]
fn data_past_two_gibibytes_is_refused() {
    let program =
        parse("data @a size 1100000000; data @b size 1200000000; function @main() { return }");
    let result = toyc_riscv::compile(&program, &Options::default());
    assert!(matches!(result, Err(Error::DataTooLarge { largest, .. }) if largest == "b"));
}

#[test]
fn a_frame_as_large_as_the_stack_is_refused() {
    let program = parse("function @main() { slot $s size 300000000; store [$s], 1 }");
    let result = toyc_riscv::compile(&program, &Options::default());
    assert!(matches!(result, Err(Error::FrameTooLarge { function, .. }) if function == "main"));
}

#[test]
fn a_throw_leaves_many_frames() {
    let source = "function @main() {
            slot $buffer size 16
            kept = syscall 64, 1, @word, 0
            x = catch $buffer, @down($buffer, 50); call @put(x)
            x = catch $buffer, @down($buffer, -1); x = add x, kept; call @put(x)
        }
        function @down(buffer, n) -> int {
            branch.lt n, 0 -> back, on
        back: return 8
        on: branch n -> more, out
        more: m = sub n, 1; x = call @down(buffer, m); x = add x, n; return x
        out: throw buffer, 77
        }";
    assert_agrees_everywhere(source, &[Level::O0, Level::O2], true);
}

#[test]
fn a_branch_tests_the_result_of_a_call_without_arguments() {
    let source = "function @yes() -> int { return 1 }
        function @main() { t = call @yes(); branch t -> a, b; a: call @put(5); b: return }";
    assert_agrees_everywhere(source, &[Level::O2], true);
}

#[test]
fn any_name_makes_a_symbol() {
    let source = r#"data @"a0" { "x\22\5c\0a.text" }; data @"9 \0a;#" { 0: @"_start" }; data @"a0.1"
        function @"_start"() { x = load [@"a0"]; call @put(x) }
        function @main() { f = load [@"9 \0a;#"]; call_indirect f() }"#;
    assert_agrees_everywhere(source, &[Level::O2], true);
}

#[test]
fn any_scale_and_offset_make_debugging_information() {
    let source = "function @main() {
        slot $s; store [$s], 1
        variable v: decimal(i32, -2147483648) at $s+9223372036854775807
    }";
    assert_agrees_everywhere(source, &[Level::O0], true);
}
