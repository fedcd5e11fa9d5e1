//! `toyc explain`.

mod page;
mod sentences;

use toyc_tests::{repository, succeed, toyc};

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

/// Only speculation can move `x*y`.
const GUARDED: &str = "guarded: proc options (main); dcl (i, n, x, y) fixed bin(31);
    get list (n, x, y);
    do i = 1 to n;
        if iand(i, x) ^= 0 then put list (x*y);
    end;
end guarded;";
