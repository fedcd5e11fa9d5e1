//! Programs of any length, for measuring how compile time grows.
//!
//! All their inputs are read and all their results printed, so none of the code is dead, and
//! random constants keep their expressions distinct.

use fastrand::Rng;

const LINES_IN_LOOP: usize = 10;
const LOOPS_IN_PROCEDURE: usize = 4;
const SCALARS: usize = 24;

fn program(body: &str) -> String {
    let scalars: Vec<String> = (0..SCALARS).map(|index| format!("v{index}")).collect();
    let scalars = scalars.join(", ");
    format!(
        "synthetic: procedure options (main);
  dcl (a, b) (0:999) fixed bin(31), x(40, 40) float bin(53);
  dcl (n, i, j, {scalars}) fixed bin(31);
  get list (n, {scalars}, a, b, x);
{body}  put list ({scalars}, sum(a), sum(b), sum(x));
end synthetic;
"
    )
}

/// A loop nest with invariant, repeated and conditional expressions.
fn loop_nest(random: &mut Rng) -> String {
    let [p, q, r, s] = [(); 4].map(|()| format!("v{}", random.usize(..SCALARS)));
    let [c, d, e] = [(); 3].map(|()| random.u32(2..900));
    format!(
        "  do i = 1 to n;
    a(i + {c}) = b(i + {d}) + {p} * {e} + {q};
    if a(i + {c}) > {p} * {e} then
      {r} = {r} + mod(b(i + {d}), {c});
    else
      b(i + {e}) = ({q} - {d}) * ({s} + {c});
    do j = 1 to n;
      x(i, j) = x(i, j) + x(j, i) * ({s} + {c});
    end;
  end;
"
    )
}

pub fn one_procedure(lines: usize) -> String {
    let mut random = Rng::with_seed(1);
    program(&(0..lines / LINES_IN_LOOP).map(|_| loop_nest(&mut random)).collect::<String>())
}

/// The procedures form a binary tree of calls. Each is called from two places, so that inlining
/// cannot fold them into one for free.
pub fn many_procedures(lines: usize) -> String {
    let mut random = Rng::with_seed(2);
    let count = lines / (LOOPS_IN_PROCEDURE * LINES_IN_LOOP + 5);
    let mut body = String::from("  call p1(n);\n");
    for number in 1..=count {
        body += &format!("p{number}: procedure (n);\n  dcl (n, i, j) fixed bin(31);\n");
        body.extend((0..LOOPS_IN_PROCEDURE).map(|_| loop_nest(&mut random)));
        for callee in [2 * number, 2 * number + 1] {
            body += &if callee <= count {
                format!("  call p{callee}(n - 1); if a(n) > {callee} then call p{callee}(n - 2);\n")
            } else {
                format!("  a(n) = a(n) + {callee};\n")
            };
        }
        body += &format!("end p{number};\n");
    }
    program(&body)
}
