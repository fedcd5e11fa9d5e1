//! What the optimizing parts of the back end are there to save.

use super::*;
use toyc_sim::Method;

/// The text of each instruction of `@f` that runs at least `times` times.
fn hot_code(source: &str, times: u64) -> Vec<String> {
    let program = parse(source);
    let executable = assert_agrees("the program", &program, &options(Level::O2, March::Rv64gc));
    let (_, counts) = launch(executable.elf(), March::Rv64gc).count(Method::Plugin).unwrap();
    let mut listing = executable.listing();
    listing.retain(|instruction| {
        instruction.function.is_some_and(|id| &*program.functions[id].name == "f")
            && counts.at(instruction.address) >= times
    });
    listing.into_iter().map(|instruction| instruction.text).collect()
}

fn mnemonics(code: &[String]) -> Vec<&str> {
    code.iter().filter_map(|text| text.split(' ').next()).collect()
}

#[test]
fn a_loop_over_an_array_has_no_moves_jumps_or_address_constants() {
    let source = "data @a size 4000
        function @main() { x = call @f(); call @put(x) }
        function @f() -> int {
            i = 0; sum = 0
        test: branch.lt i, 1000 -> body, done
        body:
            t = shl i, 2; p = add t, @a; v = load.i32 [p]
            t = add sum, v; sum = extend.i32 t; i = add i, 1; jump test
        done: return sum
        }";
    let code = hot_code(source, 1000);
    let mut found = mnemonics(&code);
    found.sort_unstable();
    assert_eq!(found, ["add", "addi", "addw", "blt", "lw", "slli"], "{code:#?}");
}

#[test]
fn a_rare_call_that_clobbers_everything_leaves_the_loop_free_of_spills() {
    let source = "function @main() { x = call @f(1000); call @put(x) }
        function @f(n) -> int {
            sum = 0
        again: t = and n, 255; branch t -> on, rare
        rare: cold
            call_indirect @put(sum)
        on: sum = add sum, n; n = sub n, 1; branch n -> again, done
        done: return sum
        }";
    assert_eq!(mnemonics(&hot_code(source, 900)), ["andi", "bnez", "add", "addi", "bnez"]);
}

#[test]
fn recursion_keeps_its_counter_in_a_register_and_leaves_have_no_frame() {
    let source = "data @calls size 4
        function @main() { call @f(10); x = load.i32 [@calls]; call @put(x) }
        function @f(n) {
            t = load.i32 [@calls]; t = add t, 1; store.i32 [@calls], t
            branch n -> more, leaf
        more: m = sub n, 1; call @f(m); call @f(m); return
        leaf: return
        }";
    // The 1024 leaves outnumber the other calls by one.
    assert_eq!(mnemonics(&hot_code(source, 1024)), ["addiw", "beqz", "ret"]);
}
