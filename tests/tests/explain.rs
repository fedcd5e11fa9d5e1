//! `toyc explain`: its sentences, and its page as Chromium shows it.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use toyc::Motion;
use toyc_tests::{main_program, repository, succeed, toyc};

fn explain(file: &str, text: &str, arguments: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), text).unwrap();
    succeed(toyc().current_dir(&folder).args(["explain", file]).args(arguments)).stdout
}

fn example(path: &str) -> String {
    std::fs::read_to_string(repository().join("examples").join(path)).unwrap()
}

const DEMO: &str = "demo: proc options (main);
    dcl a(0:99) fixed bin(31) static, (i, j, n, k) fixed bin(31);
    get list (n, k);
    do i = 0 to n;
        do j = 0 to n;
            a(n*i + j) = i*j;
        end;
    end;
    put list (a(n + k), n + k);
end demo;";

fn explain_demo(arguments: &[&str]) -> String {
    explain("demo.pli", DEMO, arguments)
}

#[track_caller]
fn assert_says(text: &str, sentences: &[&str]) {
    for sentence in sentences {
        assert!(text.contains(sentence), "{sentence:?} is not in:\n{text}");
    }
}

#[test]
fn it_tells_what_moved_what_was_commoned_and_what_stayed() {
    let text = explain_demo(&[]);
    assert_says(
        &text,
        &[
            "demo.pli:6: a(n*i + j) = i*j;",
            "`n*i` moved out of the loop at line 5",
            "`i*j` stayed in the loop at line 5: killed by the assignment to `j` at line 5",
            "`n + k` reuses the value computed at line 9",
        ],
    );
    assert!(!text.contains("runtime"), "{text}");
}

#[test]
fn it_names_the_store_or_the_call_that_kills() {
    let source = main_program(
        "dcl (a(9), b(9), c(9), i, k, s) fixed bin(31) static;
        get list (a, b, c, k);
        do i = 1 to 9;
            s = s + a(2) + b(2);
            a(k) = s;
            call change;
        end;
        change: proc recursive; b(k) = s; end;",
    );
    assert_says(
        &explain("kills.pli", &source, &["--checks=off"]),
        &[
            "`a(2)` stayed in the loop at line 3: killed by the store into `a` at line 5",
            "`b(2)` stayed in the loop at line 3: killed by the call at line 6",
        ],
    );
}

#[test]
fn it_reports_the_algorithm_that_ran() {
    for level in ["-O1", "-O2"] {
        for &motion in Motion::ALL {
            let option = format!("--motion={}", motion.name());
            let text = explain_demo(&[level, &option]);
            let is_global = !matches!(motion, Motion::None | Motion::Local);
            assert_eq!(text.contains("`n*i` moved out of"), is_global, "{level} {option}:\n{text}");
            assert_says(&text, &[&format!("({level} {option} --checks=on)")]);
        }
    }
    assert!(explain_demo(&["-O0"]).starts_with("0 moved, 0 commoned, 0 stayed"));
}

#[test]
fn speculation_is_told_apart_from_the_algorithm() {
    let source = main_program(
        "dcl (i, n, x, y, s) fixed bin(31);
        get list (n, x, y);
        do i = 1 to n;
            if iand(i, x) ^= 0 then put list (x*y);
        end;",
    );
    assert_says(
        &explain("if.pli", &source, &[]),
        &["`x*y` stayed in the loop at line 3: some path through the loop does not compute it"],
    );
    let text = explain("if.pli", &source, &["-O2"]);
    assert_says(
        &text,
        &[
            "`x*y` moved out of the loop at line 3, by the pass hoist",
            "does not compute it (until the pass hoist)",
        ],
    );
}

#[test]
fn ir_text_is_explained_by_its_blocks() {
    let text = explain("edge.ir", &example("ir/critical-edge.ir"), &["--motion=lazy"]);
    assert_says(&text, &["`a + b` reuses the value computed at block B1, and moved to block b5"]);
}

/// Opens a page in Chromium, runs `script` after the page's own, and returns what it returns.
fn in_browser(page: &str, script: &str) -> Value {
    let probe = format!(
        r#"<script>
        const all = (selector) => [...document.querySelectorAll(selector)];
        const texts = (selector) => all(selector).map((node) => node.textContent.trim());
        const click = (selector, text) => all(selector).find((node) => node.textContent.includes(text))
            .dispatchEvent(new MouseEvent("click", {{ bubbles: true }}));
        const faults = [];
        window.onerror = (message) => faults.push(message);
        let result;
        try {{ result = (() => {{ {script} }})(); }} catch (error) {{ faults.push(error.stack); }}
        document.documentElement.textContent = JSON.stringify({{ result, faults }})
            .replace(/[<>&]/g, (c) => "\\u00" + c.charCodeAt(0).toString(16));
        </script>"#
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("page.html");
    std::fs::write(&path, format!("{page}{probe}")).unwrap();
    let dom = succeed(&mut chromium(folder.path(), &path)).stdout;
    let report = &dom[dom.find('{').unwrap()..=dom.rfind('}').unwrap()];
    let mut report: Value = serde_json::from_str(report).unwrap();
    assert_eq!(report["faults"], json!([]));
    report["result"].take()
}

fn chromium(profile: &Path, page: &Path) -> Command {
    let mut command = Command::new("chromium");
    // Its sandbox does not start as root in a container.
    command.args([
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
    ]);
    command.arg(format!("--user-data-dir={}", profile.display()));
    command.args(["--window-size=1440,860", "--dump-dom"]).arg(page);
    command
}

#[test]
fn choosing_a_computation_highlights_it_in_every_view() {
    let page = explain_demo(&["--html", "-", "--checks=off"]);
    assert!(!page.contains(" src=") && !page.contains(" href="), "the page must stand alone");
    let seen = in_browser(
        &page,
        r##"click("#decisions > div", "n*i");
        const seen = { source: texts("#source mark"), before: texts("#before .chosen.deleted title"),
            after: texts("#after .chosen.inserted title") };
        click("nav button", "Basis");
        seen.killers = all("#basis span.chosen").map((node) => node.closest("tr").firstChild.textContent).sort();
        click("nav button", "Sets");
        seen.sets = all("#sets .chosen").map((node) => texts("#sets th")[node.parentNode.cellIndex]);
        click("nav button", "IR");
        click("#pass-names button", "motion");
        seen.ir = texts("#ir .chosen");
        click("nav button", "Assembly");
        seen.assembly = texts("#assembly .chosen");

        const { x, y, height } = document.querySelector("#source mark").getBoundingClientRect();
        document.dispatchEvent(new KeyboardEvent("keydown", { key: "Escape" }));
        seen.cleared = all(".chosen, #source mark").length;
        document.elementFromPoint(x + 10, y + height / 2)
            .dispatchEvent(new MouseEvent("click", { bubbles: true, clientX: x + 10, clientY: y + height / 2 }));
        seen.clicked = texts("#source mark");
        return seen;"##,
    );
    assert_eq!(seen["source"], json!(["n*i"]));
    assert_eq!(seen["clicked"], json!(["n*i"]));
    assert_eq!(seen["cleared"], 0);
    assert_eq!(seen["killers"], json!(["i", "n"]));
    assert_says(&seen["sets"].to_string(), &["UEX", "insert"]);
    for view in ["before", "after", "ir", "assembly"] {
        assert_says(&seen[view].to_string(), &["mul"]);
    }
}

#[test]
fn source_text_stays_text() {
    let body =
        "/* </script><img id=\"evil\"> <!-- /*SCRIPT*/\ndcl (a, b) fixed bin(31); get list (a, b);
        put list ('é</script><b id=\"evil\">&lt;', a*b, a*b);";
    let source = main_program(body);
    let page = explain("<i id=evil>.pli", &source, &["--html", "-"]);
    let seen = in_browser(
        &page,
        r##"click("#decisions > div", "a*b");
        for (const tab of all("nav button")) tab.click();
        return [all("#evil").length, texts("h1")[0], texts("#source mark"),
            all("#source > div").map((line) => line.textContent + "\n").join("")];"##,
    );
    assert_eq!(seen, json!([0, "<i id=evil>.pli", ["a*b", "a*b"], source]));
}

#[test]
fn a_papers_example_becomes_a_picture() {
    let page =
        explain("edge.ir", &example("ir/critical-edge.ir"), &["--motion=lazy", "--html", "-"]);
    let seen = in_browser(
        &page,
        r##"const block = (row) => row.parentNode.querySelector(".name").textContent;
        click("#before .deleted", "add");
        return [texts("#source mark"), all("#before .box").length, all("#after .box").length, all("#after .arrow").length,
            all("#before .deleted").map(block), all("#after .inserted").map(block)];"##,
    );
    assert_eq!(seen, json!([["c = add a, b", "d = add a, b"], 5, 6, 6, ["B3"], ["b5"]]));
}

#[test]
fn every_view_of_a_thousand_lines_is_drawn() {
    let nest = |k| {
        format!("do i = 1 to n;\nif a(i) > {k} then\na(i) = a(i) + n*{k};\nend;\ns = s + a(n);\n")
    };
    let nests: String = (3..203).map(nest).collect();
    let source = main_program(&format!(
        "dcl (a(99), i, n, s) fixed bin(31); get list (n, a);\n{nests}put list (s);"
    ));
    let page = explain("long.pli", &source, &["--html", "-"]);
    assert!(page.len() < 8 << 20, "{} bytes", page.len());
    let seen = in_browser(
        &page,
        r##"click("#decisions > div", "a(n)");
        const boxes = all("#after .box").map((box) => box.getBoundingClientRect());
        const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const overlaps = boxes.filter((a) => boxes.some((b) => a !== b && overlap(a, b))).length;
        const marked = all("nav button").map((tab) => (tab.click(), all(`#${tab.dataset.view} .chosen`).length > 0));
        return [boxes.length > 600, overlaps, marked];"##,
    );
    assert_eq!(seen, json!([true, 0, [true, true, true, true, true]]));
}
