//! Encodings, margins and directives.

use insta::assert_snapshot;
use toyc_syntax::ast::StmtKind;
use toyc_syntax::{Context, DiskLoader, Margins, MemoryLoader, Options};

use crate::show;

const CLEAN: &str = "m: proc; // note\n if ¬a then s = 'é' || t;\nend;\n";

fn parse(bytes: &[u8]) -> Result<String, String> {
    show::file(bytes, &Options::default(), &[])
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn cards(text: &str) -> String {
    text.lines().enumerate().map(|(index, line)| format!(" {line:71}PGM{index:05}\n")).collect()
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let marked = format!("\u{FEFF}{CLEAN}");
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked.replace('\n', "\r\n"), u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
        CLEAN.replace('\n', "\r\n").into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        CLEAN.replace(' ', "\t").into_bytes(),
        CLEAN.replace(' ', "\u{A0}").into_bytes(),
        CLEAN.trim_end().into(),
        format!("{CLEAN}\x1A").into_bytes(),
        format!("{CLEAN}\x1A\x1A\r\n").into_bytes(),
        format!("*PROCESS SOURCE MAR(2,72,1) XREF(FULL);\n{}", cards(CLEAN)).into_bytes(),
        format!(
            "/* c */\n%process or('\\'),\n not('!');\n{}",
            CLEAN.replace('|', "\\").replace('¬', "!")
        )
        .into_bytes(),
        format!("*process\n{CLEAN}").into_bytes(),
        format!("// c\n*process or('\\');\n{}", CLEAN.replace('|', "\\")).into_bytes(),
    ];
    let expected = parse(CLEAN.as_bytes()).unwrap();
    assert!(expected.contains("Chars([195 169])"), "{expected}");
    for bytes in variants {
        assert_eq!(parse(&bytes).as_ref(), Ok(&expected), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn margins_cut_lines_and_join_strings() {
    let options = Options { margins: Some(Margins { left: 2, right: 16 }), ..Options::default() };
    let cut = show::file("1m: proc; s = 'éJUNK\n0b'; end;".as_bytes(), &options, &[]);
    assert_eq!(cut, Ok(show::program("m: proc; s = 'éb'; end;").unwrap()));
}

#[test]
fn an_unreadable_file_gets_its_cause() {
    let ebcdic = b"\xD4\x7A\x40\xD7\xD9\xD6\xC3\x5E\x40\xC5\xD5\xC4\x5E\x25";
    let causes = [
        parse(cards(CLEAN).as_bytes()),
        parse(ebcdic),
        parse(&utf16(CLEAN, u16::to_le_bytes)),
        parse(b"\xFF\xFE\0\0m\0\0\0"),
        parse(b"\xEF\xBB\xBFm\xAC"),
        parse(b"\x7FELF\x02\x01\x01\0\0\0\0\0\0\0\0\0"),
        parse(b"m: proc; s = \x91a\x92; end;"),
        parse(b"*process margins(72,2);"),
        parse(b"*process or('+');"),
    ];
    assert_snapshot!(causes.map(Result::unwrap_err).concat());
}

#[test]
fn directives_stand_for_their_text() {
    let includes =
        [("fields.inc", "2 a, %include More;"), ("MORE.CPY", "2 b(n)"), ("x.pli", "x = k;")];
    let text = "%replace n by 3; %replace k by -1, j by k; m: proc; %skip(2);
        dcl 1 s, %include fields;; %page; %include 'x.pli', syslib(x); y = j || 'n'; end;";
    let expected =
        show::program("m: proc; dcl 1 s, 2 a, 2 b(3); x = -1; x = -1; y = -1 || 'n'; end;");
    assert_eq!(show::file(text.as_bytes(), &Options::default(), &includes), Ok(expected.unwrap()));
}

#[test]
fn faulty_directives() {
    let includes = [("a.inc", "%include b;"), ("b.inc", "\n%include a;"), ("bad.inc", "\n\nx = ;")];
    let cases = [
        "%include a;",
        "%include none;",
        "%include bad;",
        "%include 1;",
        "%replace a by b;",
        "%page\nx = 1;",
    ];
    assert_snapshot!(show::table(&cases, |case| {
        let text = format!("m: proc; {case} end;");
        show::file(text.as_bytes(), &Options::default(), &includes).unwrap_err()
    }));
}

#[test]
fn includes_are_found_beside_the_file_and_then_in_the_given_folders() {
    let root = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("include folders");
    let files = [("src/a.inc", "dcl a;"), ("lib/a.inc", "wrong"), ("lib/b.inc", "dcl b;")];
    for (name, text) in files {
        std::fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
        std::fs::write(root.join(name), text).unwrap();
    }
    let options = Options { include_dirs: vec![root.join("lib")], margins: None };
    let unit =
        Context::default().parse(&root.join("src/m.pli"), b"%include A, b;", &options, &DiskLoader);
    assert_eq!(unit.unwrap().statements.len(), 2);
}

#[test]
fn a_library_procedure_is_parsed_when_it_is_asked_for() {
    let part =
        "dcl a;\nf: procedure;\n do;\n end;\nend f;\ndcl b;\ng: procedure;\n x = ;\nend g;\n";
    let mut context = Context::default();
    let (root, loader) =
        (b"l: procedure;\n %include part;\nend l;", MemoryLoader(&[("part", part)]));
    let unit = context.parse_library("l.pli".as_ref(), root, &loader).unwrap();
    let StmtKind::Procedure(outer) = &unit.statements[0].kind else { panic!("not a procedure") };
    assert_eq!(outer.body.statements.len(), 2);
    let [f, g] = &unit.deferred[..] else { panic!("two procedures were written") };
    assert_eq!(context.names.text(f.name.symbol), "F");
    assert_eq!(context.sources.snippet(f.tree().unwrap().1.body.end), "end f;");
    assert_eq!(context.sources.line(g.tree().unwrap_err().span().unwrap()), 8);
    assert!(context.names.get("x").is_some());
}

#[test]
fn the_runtime_has_the_same_procedures_whether_or_not_they_are_deferred() {
    let path =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../runtime/pli/runtime.pli");
    let bytes = std::fs::read(&path).unwrap();
    // Both number the files alike, and they share their names.
    let mut context = Context::default();
    let whole = context.clone().parse(&path, &bytes, &Options::default(), &DiskLoader).unwrap();
    let library = context.parse_library(&path, &bytes, &DiskLoader).unwrap();
    let StmtKind::Procedure(outer) = &whole.statements[0].kind else { panic!("not a procedure") };
    let expected =
        outer.body.statements.iter().filter(|it| matches!(it.kind, StmtKind::Procedure(_)));
    let found = library.deferred.iter().map(|procedure| procedure.tree().unwrap().0);
    assert!(expected.map(|it| format!("{it:?}")).eq(found.map(|it| format!("{it:?}"))));
}
