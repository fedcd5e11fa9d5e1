//! The habits of a good command-line tool: arguments, messages, colour, pipes and help.

use std::process::Command;

use serde_json::Value;
use toyc_tests::{Ran, repository, succeed, toyc};

use crate::desk::Desk;
use crate::{HELLO, WRONG, keys};

#[test]
fn a_wrong_call_has_status_2() {
    let desk = Desk::with(HELLO);
    desk.refuse("", 2, "Usage:");
    desk.refuse("absent.pli", 2, "cannot read absent.pli");
    desk.refuse("rnu p.pli", 2, "did you mean `toyc run`");
    desk.refuse("p.pli --motion=lasy", 2, "lazy");
    desk.refuse("p.pli -O3", 2, "0, 1, 2");
    desk.refuse("p.pli --margins=9,2", 2, "as in 2,72");
    desk.refuse("run p.pli --count --interpret", 2, "cannot be used with");
    desk.refuse("compare p.pli --motion=lazy", 2, "every algorithm");
    desk.refuse("count p.pli", 2, "not an RV64 executable");
}

#[test]
fn options_may_come_before_the_command() {
    let desk = Desk::with(HELLO);
    let expected = desk.succeed("run -O0 --count p.pli");
    assert_eq!(desk.succeed("--color=never -O 0 run --count p.pli"), expected);
    assert_eq!(desk.succeed("-gO 0 --count run p.pli").stdout, "hello\n");
    assert!(desk.succeed("--top 1 -O0 profile p.pli").stdout.contains("share"));
    desk.succeed("-O0 -o run p.pli");
    assert_eq!(desk.files(), ["p.pli", "run"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::with(HELLO);
    for words in ["--emit=ir p.pli", "--emit=asm p.pli", "man", "completions bash", "--help"] {
        let (_, writer) = std::io::pipe().unwrap();
        let ran = Ran::from(desk.command(words).stdout(writer).output().unwrap());
        assert!([0, 141].contains(&ran.status) && ran.stderr.is_empty(), "{words}: {ran:?}");
    }
    let desk = Desk::with(WRONG);
    let (_, writer) = std::io::pipe().unwrap();
    assert_eq!(desk.command("check p.pli").stderr(writer).status().unwrap().code(), Some(1));
}

#[test]
fn diagnostics_come_short_or_as_json() {
    let desk = Desk::with(WRONG);
    let short = desk.run("check --message-format=short p.pli").stderr;
    assert!(short.lines().any(|line| line.starts_with("p.pli:2:8: error: ")), "{short}");
    let json = desk.run("--message-format=json p.pli").stderr;
    let objects: Vec<Value> =
        json.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(objects.len(), short.lines().count());
    let error = objects.iter().find(|object| object["severity"] == "error").unwrap();
    assert_eq!(keys(error), "labels message notes rendered severity");
    let label = &error["labels"][0];
    assert_eq!(keys(label), "column end_column end_line file line message");
    assert_eq!([&label["line"], &label["column"], &label["end_column"]], [2, 8, 15]);
}

#[test]
fn colour_is_only_for_a_terminal_that_wants_it() {
    let desk = Desk::with("goto nowhere; /* \x1b[2J */");
    assert!(!desk.run("check p.pli").stderr.contains('\x1b'));
    let forced = desk.run("check --color=always p.pli").stderr;
    assert!(forced.contains("\x1b[0m") && !forced.contains("\x1b[2J"));

    let on_a_terminal = |no_color| {
        let mut script = Command::new("script");
        script.args(["-qc", "\"$TOYC\" check p.pli", "/dev/null"]).current_dir(&desk.0);
        script.env("TOYC", toyc().get_program()).env("TERM", "xterm").env("NO_COLOR", no_color);
        let shown = succeed(&mut script).stdout;
        assert!(shown.contains("p.pli:1"), "{shown}");
        shown.contains('\x1b')
    };
    assert!(on_a_terminal("") && !on_a_terminal("1"));
}

#[test]
fn help_version_completions_and_manual() {
    let desk = Desk::with(HELLO);
    assert!(desk.succeed("--help").stdout.contains("toyc run --count hello.pli"));
    assert_eq!(desk.succeed("--version").stdout, format!("toyc {}\n", env!("CARGO_PKG_VERSION")));
    desk.write("script", &desk.succeed("completions bash").stdout);
    let ask = ". ./script; COMP_WORDS=(toyc --motion la); COMP_CWORD=2; _toyc toyc la --motion";
    let mut bash = Command::new("bash");
    bash.args(["-c", &format!("{ask}; echo $COMPREPLY")]).current_dir(&desk.0);
    assert_eq!(succeed(&mut bash).stdout, "lazy\n");
    let manual = desk.succeed("man").stdout;
    assert!(manual.contains(".TH toyc 1") && manual.contains("\\-\\-interpret"));
}

#[test]
fn the_docs_name_every_command_and_option() {
    let docs = std::fs::read_to_string(repository().join("docs/command-line.md")).unwrap();
    let help = |command: &str| succeed(toyc().args(command.split_whitespace()).arg("-h")).stdout;
    let top = help("");
    let listed = top.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<&str> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"run"), "{top}");
    for command in commands.into_iter().filter(|&command| command != "help").chain([""]) {
        assert!(docs.contains(&format!("toyc {command}")), "{command}");
        for option in help(command).split_whitespace().filter(|word| word.starts_with("--")) {
            assert!(docs.contains(option), "toyc {command} {option}");
        }
    }
}
