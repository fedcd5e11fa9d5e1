//! What other crates and the README take for granted about the library's source.

use toyc_runtime::{PARTS, ROOT, abi};

fn procedures() -> Vec<&'static str> {
    let lines = PARTS.iter().flat_map(|part| part.text.lines());
    lines.filter_map(|line| Some(line.split_once(": procedure")?.0)).collect()
}

#[test]
fn the_root_includes_every_part() {
    let included = ROOT.text.lines().filter_map(|line| line.trim().strip_prefix("%include "));
    let included: Vec<_> =
        included.map(|name| format!("<runtime>/{}.pli", name.trim_end_matches(';'))).collect();
    assert_eq!(included, PARTS.iter().map(|part| part.path).collect::<Vec<_>>());
}

/// The compiler finds a procedure by its first and last lines, and parses only those it reaches.
#[test]
fn only_the_first_and_last_lines_of_a_procedure_start_in_column_one() {
    for part in PARTS {
        let mut open = None;
        for line in part.text.lines() {
            let head = line.split_once(": procedure").map(|(name, _)| name);
            match open {
                None => open = head.inspect(|name| assert!(!name.contains(' '), "{line}")),
                Some(name) if line == format!("end {name};") => open = None,
                Some(name) => {
                    let indented = line.is_empty() || line.starts_with(' ');
                    assert!(indented && head.is_none(), "in {name}: {line}");
                }
            }
        }
        assert_eq!(open, None);
    }
}

#[test]
fn the_procedures_named_elsewhere_exist() {
    let quoted = include_str!("../README.md").split('`').skip(1).step_by(2);
    let calls = quoted.filter_map(|code| Some(code.split_once('(')?.0));
    let is_name = |name: &&str| name.starts_with(char::is_lowercase) && !name.contains('$');
    let listed = abi::RARE.iter().chain(abi::NEVER_RETURN).copied();
    let procedures = procedures();
    for name in calls.filter(is_name).chain(listed) {
        assert!(procedures.contains(&name), "{name}");
    }
}
