//! `toyc compare` and `toyc profile`.

use serde_json::Value;

use crate::desk::Desk;
use crate::{SUM, instructions, keys};

#[test]
fn compare_gives_every_algorithm_the_same_input() {
    let desk = Desk::with(SUM);
    let rows: Value =
        serde_json::from_str(&desk.succeed_on("compare -O1 --json p.pli", "100 3").stdout).unwrap();
    let rows = rows.as_array().unwrap();
    assert_eq!(rows.len(), toyc::Motion::ALL.len());
    let row = |name: &str| rows.iter().find(|row| row["motion"] == name).unwrap();
    assert_eq!(
        keys(row("local")),
        "code_bytes computations instructions motion ratio_to_local spills"
    );
    assert_eq!(row("local")["ratio_to_local"], 1.0);
    assert!(row("patent")["computations"].as_u64() < row("local")["computations"].as_u64());
    let alone = desk.succeed_on("run --count -O1 --motion=lazy p.pli", "100 3");
    assert_eq!(row("lazy")["instructions"], instructions(&alone));
}

#[test]
fn compare_fails_when_two_runs_differ() {
    // Each run reads the number that the one before it wrote.
    let desk = Desk::with(
        "dcl f file, n fixed bin(31);
         open file (f) input title ('/state'); get file (f) list (n); close file (f);
         open file (f) output title ('/state'); put file (f) list (n + 1); close file (f);
         put edit (n) (f(1));",
    );
    desk.write("state", "1\n");
    desk.refuse("compare -O1 p.pli", 1, "differ in standard output, line 1: \"1\" and \"2\"");
}

#[test]
fn profile_accounts_for_every_instruction() {
    let desk = Desk::with(SUM);
    let total = instructions(&desk.succeed_on("run --count -O1 p.pli", "100 3"));
    let ran = desk.succeed_on("profile -O1 --asm --top=9999 -o report p.pli", "100 3");
    assert_eq!(ran.stdout, "   109\n");
    let report = String::from_utf8(desk.read("report")).unwrap();
    let sum = |section: &&str| -> u64 {
        let first_columns = section.lines().skip(1).filter(|line| !line.ends_with("not run)"));
        let number = |line: &str| line.split_whitespace().next().unwrap().replace(',', "");
        first_columns.map(|line| number(line).parse::<u64>().unwrap()).sum()
    };
    let sections: Vec<&str> = report.split("\n\n").collect();
    let disassembly = sections[3..].iter().map(sum).sum();
    assert_eq!([sum(&sections[1]), sum(&sections[2]), disassembly], [total; 3]);
    assert!(
        sections[2].lines().any(|line| line.contains("p.pli:4") && line.ends_with("k * k + i;"))
    );
}
