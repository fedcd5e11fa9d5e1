//! The command line and the library, used as a person would use them.

mod compiling;
mod desk;
mod habits;
mod library;
mod measuring;
mod running;

use serde_json::Value;
use toyc_tests::Ran;

const HELLO: &str = "put list ('hello');";
const WRONG: &str = "\n  goto nowhere;";
const SUM: &str = "dcl (a(100), i, n, k) fixed bin(31);
  get list (n, k);
  do i = 1 to n;
    a(i) = k * k + i;
  end;
  put edit (a(n)) (f(6));";

fn instructions(ran: &Ran) -> u64 {
    ran.stderr.lines().last().unwrap().strip_prefix("instructions: ").unwrap().parse().unwrap()
}

/// The keys of a JSON object, sorted. Users' programs rely on each of them.
fn keys(object: &Value) -> String {
    let mut keys: Vec<&str> = object.as_object().unwrap().keys().map(String::as_str).collect();
    keys.sort();
    keys.join(" ")
}
