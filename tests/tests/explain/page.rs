//! The page, as Chromium shows it.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use toyc_tests::{main_program, succeed};

use crate::{GUARDED, assert_says, example, explain, explain_demo};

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
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]);
    command.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // Its sandbox does not start as root. The profile is a new folder, so its owner is this user.
    if profile.metadata().unwrap().uid() == 0 {
        command.arg("--no-sandbox");
    }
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
fn a_speculative_move_leads_to_the_ir_after_its_pass() {
    let seen = in_browser(
        &explain("if.pli", GUARDED, &["-O2", "--html", "-"]),
        r##"const told = texts("#decisions > div");
        all("#decisions button").find((button) => button.parentNode.textContent.includes("x*y")).click();
        return [told, texts("#pass-names .current"), texts("#ir .chosen"), texts("#source mark")];"##,
    );
    assert_says(
        &seen[0].to_string(),
        &["x*y moved out of the loop at line 3, by the pass hoist", "(until the pass hoist)"],
    );
    assert_says(&seen[1].to_string(), &["hoist"]);
    assert_says(&seen[2].to_string(), &["mul"]);
    assert_eq!(seen[3], json!(["x*y"]));
}

#[test]
fn every_edge_of_a_long_graph_is_an_arrow_or_a_pair_of_links() {
    // One block with more edges than a part holds, in a loop that spans the parts.
    let cases: Vec<String> = (0..160).map(|case| format!("c{case}")).collect();
    let blocks: String = cases.iter().map(|case| format!("{case}:\n jump join\n")).collect();
    let ir = format!(
        "function @f(a) {{\nentry:\n jump head\nhead:\n switch a -> {}\n{blocks}\
         join:\n branch.lt a, 0 -> head, done\ndone:\n return\n}}\n",
        cases.join(", ")
    );
    let seen = in_browser(
        &explain("fan.ir", &ir, &["--motion=local", "--html", "-"]),
        r##"const whole = run().drawing.arrows.filter(({ from, to }) => from !== null && to !== null).length;
        const [sources, targets] = ["source", "target"].map((end) => all(`#after .link[data-end=${end}]`).length);
        const isInSight = (link) => {
            const { x, y, width, height } = link.getBoundingClientRect();
            return link.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        };
        const inSight = () => all("#after .followed").filter(isInSight).map((link) => link.lastChild.textContent);
        click("#after .link.back", "to head");
        const there = inSight();
        click("#after .link.back", "from join");
        return [whole + sources, whole + targets, there, inSight()];"##,
    );
    let edges = 2 * cases.len() + 3;
    assert_eq!(seen, json!([edges, edges, ["from join"], ["to head"]]));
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
fn each_graph_shows_its_own_block_parameters() {
    let ir = example("ir/rosen-wegman-zadeck.ir");
    let titles = in_browser(
        &explain("rwz.ir", &ir, &["--motion=rwz", "--html", "-"]),
        r##"return ["before", "after"].map((side) =>
            texts(`#${side} .name`).find((title) => title.startsWith("L5(")));"##,
    );
    assert_ne!(titles[0], titles[1]);
}

#[test]
fn a_chain_of_branches_is_laid_out() {
    // Each part of the graph has far more paths than could be walked.
    let rung = |at: usize| format!("c{at}:\n switch a -> c{}, c{}, c{}\n", at + 1, at + 2, at + 3);
    let rungs: String = (0..120).map(rung).collect();
    let ir =
        format!("function @f(a) {{\n{rungs}c120:\n return\nc121:\n return\nc122:\n return\n}}\n");
    assert!(explain("chain.ir", &ir, &["--html", "-"]).contains(r#""end":"target""#));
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
        const boxes = all("#after .box, #after .link rect").map((box) => box.getBoundingClientRect());
        const overlap = (a, b) => a.left + 2 < b.right && b.left + 2 < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
        const overlaps = boxes.filter((a) => boxes.some((b) => a !== b && overlap(a, b))).length;
        const marked = all("nav button").map((tab) => (tab.click(), all(`#${tab.dataset.view} .chosen`).length > 0));
        return [boxes.length > 600, overlaps, marked, run().drawing.width < 1200];"##,
    );
    assert_eq!(seen, json!([true, 0, [true, true, true, true, true], true]));
}
