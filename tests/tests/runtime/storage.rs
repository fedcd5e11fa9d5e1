//! The heap and the second stack.

use toyc::Level;
use toyc_tests::{Ran, main_program, options, run};

fn run_body(body: &str) -> Ran {
    run(&main_program(body), "", &options(Level::O2))
}

/// Blocks of all sizes come and go. Each is filled with its own number, and checked when it is freed.
#[test]
fn live_blocks_never_overlap() {
    let ran = run_body(
        "dcl block(n) fixed bin(31) based, p(0:199) pointer, words(0:199) fixed bin(31);
         dcl (n, k, step, spoiled, checked) fixed bin(31);
         do step = 1 to 20000;
            k = random() * 200;
            if p(k) ^= null() then do;
               n = words(k);
               if any(p(k)->block ^= k) then spoiled += 1;
               checked += 1;
               n = 1;
               free p(k)->block;
            end;
            n = 1 + exp(random() ** 3 * 11.5);
            allocate block set (p(k));
            words(k) = n;
            p(k)->block = k;
         end;
         put edit (spoiled, checked) (f(6));",
    );
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("     0 19800\n", ""));
}

#[test]
fn freed_storage_is_used_again() {
    let ran = run_body(
        "dcl block(n) char(1) based, (p, first) pointer, (n, i) fixed bin(31);
         do n = 1, 24, 513, 100000;
            allocate block set (first);
            free first->block;
            do i = 1 to 1000;
               allocate block set (p);
               free p->block;
            end;
            put edit (p = first) (b);
         end;",
    );
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("1111\n", ""));
}

/// A buffer left on the heap would take the place of the block that was freed.
#[test]
fn a_put_string_that_fails_leaves_nothing_behind() {
    let ran = run_body(
        "dcl block char(16) based, (p, first) pointer, s char(8);
         allocate block set (first);
         free first->block;
         on error goto failed;
         put string (s) edit ('far too long') (a);
 failed: allocate block set (p);
         put edit (p = first) (b);",
    );
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("1\n", ""));
}

#[test]
fn a_full_second_stack_raises_storage() {
    let ran = run_body(
        "dcl depth fixed bin(31);
         on storage goto full;
         call deeper(100000000);
   full: put edit (depth) (f(3));
         revert storage;
         call deeper(100000000);
         deeper: procedure (n) recursive;
            dcl n fixed bin(31), a(n) fixed bin(63);
            depth += 1; a(n) = depth;
            call deeper(n);
            put list (a(n));
         end;",
    );
    assert_eq!(ran.stdout, "  5\n");
    assert!(ran.stderr.ends_with(": STORAGE: no memory for 800000000 bytes\n"), "{ran:?}");
}
