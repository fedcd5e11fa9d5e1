//! The mathematical built-ins against the host's library.

use std::f64::consts::FRAC_PI_2;

use fastrand::Rng;
use toyc_tests::{assert_prints, main_program};

use crate::{Oracle, bits, fuzz, pick};

struct Function {
    /// In terms of `x` and `y`.
    call: &'static str,
    ulps: u64,
    host: fn(f64, f64) -> f64,
    argument: fn(&mut Rng) -> (f64, f64),
}

/// Positive, with a binary exponent in the range.
fn magnitude(rng: &mut Rng, low: i32, high: i32) -> f64 {
    let exponent = rng.i32(low..=high);
    (1.0 + rng.f64()) * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
}

fn signed(rng: &mut Rng, low: i32, high: i32) -> f64 {
    magnitude(rng, low, high) * pick(rng, &[-1.0, 1.0])
}

fn any(rng: &mut Rng) -> f64 {
    let (low, high) = pick(rng, &[(-1074, 1023), (-60, 60), (-4, 4), (-1, 1)]);
    signed(rng, low, high)
}

fn anywhere(rng: &mut Rng) -> (f64, f64) {
    (any(rng), any(rng))
}

fn positive(rng: &mut Rng) -> (f64, f64) {
    (if rng.u8(..4) == 0 { 1.0 + signed(rng, -52, -2) } else { any(rng).abs() }, 0.0)
}

fn exponent(rng: &mut Rng) -> (f64, f64) {
    (if rng.bool() { any(rng) } else { (rng.f64() - 0.5) * 1500.0 }, 0.0)
}

fn angle(rng: &mut Rng) -> (f64, f64) {
    let near_a_zero = magnitude(rng, 0, 40).round() * FRAC_PI_2;
    (if rng.u8(..4) == 0 { near_a_zero } else { any(rng) }, 0.0)
}

fn sine(rng: &mut Rng) -> (f64, f64) {
    let choices = [rng.f64(), rng.f64(), magnitude(rng, -70, -1), 1.0 - magnitude(rng, -56, -2)];
    (pick(rng, &choices) * pick(rng, &[-1.0, 1.0]), 0.0)
}

fn power(rng: &mut Rng) -> (f64, f64) {
    let x = positive(rng).0;
    (x, if rng.bool() || x == 1.0 { any(rng) } else { exponent(rng).0 / x.ln() })
}

/// The sine and cosine of degrees: an exact reduction, and a first-order term for what the
/// conversion to radians loses.
fn sin_cos_degrees(x: f64) -> (f64, f64) {
    let turn = x % 360.0;
    let quadrant = (turn / 90.0).round();
    let rest = turn - 90.0 * quadrant;
    let radians = rest.to_radians();
    let lost = rest.mul_add(1f64.to_radians(), -radians) + rest * 2.948_652_270_870_168_7e-19;
    let (sin, cos) = radians.sin_cos();
    let (sin, cos) = (lost.mul_add(cos, sin), lost.mul_add(-sin, cos));
    [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][(quadrant as i64).rem_euclid(4) as usize]
}

fn tan_degrees(x: f64) -> f64 {
    let (sin, cos) = sin_cos_degrees(x);
    if cos == 0.0 { f64::INFINITY } else { sin / cos }
}

#[rustfmt::skip]
const FUNCTIONS: &[Function] = &[
    Function { call: "sqrt(x)", ulps: 0, host: |x, _| x.sqrt(), argument: positive },
    Function { call: "exp(x)", ulps: 1, host: |x, _| x.exp(), argument: exponent },
    Function { call: "log(x)", ulps: 1, host: |x, _| x.ln(), argument: positive },
    Function { call: "log2(x)", ulps: 1, host: |x, _| x.log2(), argument: positive },
    Function { call: "log10(x)", ulps: 2, host: |x, _| x.log10(), argument: positive },
    Function { call: "sin(x)", ulps: 1, host: |x, _| x.sin(), argument: angle },
    Function { call: "cos(x)", ulps: 1, host: |x, _| x.cos(), argument: angle },
    Function { call: "tan(x)", ulps: 1, host: |x, _| x.tan(), argument: angle },
    Function { call: "asin(x)", ulps: 1, host: |x, _| x.asin(), argument: sine },
    Function { call: "acos(x)", ulps: 1, host: |x, _| x.acos(), argument: sine },
    Function { call: "atan(x)", ulps: 1, host: |x, _| x.atan(), argument: anywhere },
    Function { call: "atan(y, x)", ulps: 1, host: |x, y| y.atan2(x), argument: anywhere },
    Function { call: "sind(x)", ulps: 2, host: |x, _| sin_cos_degrees(x).0, argument: anywhere },
    Function { call: "cosd(x)", ulps: 2, host: |x, _| sin_cos_degrees(x).1, argument: anywhere },
    // These two references round three times themselves.
    Function { call: "tand(x)", ulps: 3, host: |x, _| tan_degrees(x), argument: anywhere },
    Function { call: "atand(x)", ulps: 2, host: |x, _| x.atan().to_degrees(), argument: anywhere },
    Function { call: "sinh(x)", ulps: 2, host: |x, _| x.sinh(), argument: exponent },
    Function { call: "cosh(x)", ulps: 2, host: |x, _| x.cosh(), argument: exponent },
    Function { call: "tanh(x)", ulps: 2, host: |x, _| x.tanh(), argument: anywhere },
    Function { call: "x ** y", ulps: 1, host: f64::powf, argument: power },
    Function { call: "floor(x)", ulps: 0, host: |x, _| x.floor(), argument: anywhere },
    Function { call: "ceil(x)", ulps: 0, host: |x, _| x.ceil(), argument: anywhere },
    Function { call: "trunc(x)", ulps: 0, host: |x, _| x.trunc(), argument: anywhere },
    Function { call: "round(x, 0)", ulps: 0, host: |x, _| x.round(), argument: anywhere },
    Function { call: "rem(x, y)", ulps: 0, host: |x, y| x % y, argument: anywhere },
    Function { call: "mod(x, y)", ulps: 0, host: f64::rem_euclid, argument: anywhere },
];

#[test]
fn functions_agree_with_the_host() {
    let arm = |(k, function): (usize, &Function)| format!("when ({k}) x = {};\n", function.call);
    let arms: String = FUNCTIONS.iter().enumerate().map(arm).collect();
    let oracle = Oracle::new(&format!(
        "dcl (k, i, j) fixed bin(63), x float bin(53) based (addr(i)), y float bin(53) based (addr(j));
         do forever;
            get list (k, i, j);
            select (k); {arms} end;
            if x = 0 then x = 0;
            put edit (i) (f(20)); put skip;
         end;"
    ));
    fuzz(|rng| {
        let cases: Vec<_> = (0..2000 * FUNCTIONS.len())
            .map(|n| n % FUNCTIONS.len())
            .map(|k| (k, (FUNCTIONS[k].argument)(rng)))
            .collect();
        let question = |&(k, (x, y)): &(usize, _)| format!("{k} {} {}", bits(x), bits(y));
        let questions: Vec<_> = cases.iter().map(question).collect();
        let answers = oracle.ask(questions.iter().map(String::as_str));
        for (&(k, (x, y)), answer) in cases.iter().zip(answers) {
            let Function { call, ulps, host, .. } = FUNCTIONS[k];
            let (ours, theirs) = (answer.trim().parse::<i64>().unwrap(), host(x, y));
            let shown = f64::from_bits(ours as u64);
            let close = ours.abs_diff(bits(theirs)) <= ulps;
            assert!(close, "{call} is {shown:e}, not {theirs:e}, for x = {x:e}, y = {y:e}");
        }
    });
}

#[test]
fn exact_results_are_exact() {
    let program = main_program(
        "dcl (one init (1), ten init (10), half init (0.5)) float bin(53), k fixed bin(31);
         put edit (exp(one - 1) = 1, log(one) = 0, log2(one * 1024) = 10, sind(one * 30) = half,
                   cosd(one * 90) = 0, tand(one * 45) = 1, atand(one) = 45, atand(-one, -one) = -135,
                   (one * 49) ** half = 7, (-ten) ** (one * 3) = -1000, acos(one) = 0,
                   round(one * 2.675e0, 2) = 2.67e0, round(one * 1250, -2) = 1300) (b);
         put skip;
         do k = 1 to 22;
            put edit (log10(ten ** k) = k & ten ** (one * k) = ten ** k) (b);
         end;",
    );
    assert_prints(&program, &format!("{}\n{}\n", "1".repeat(13), "1".repeat(22)));
}

/// Of all doubles, this one is nearest to a multiple of a right angle, and glibc is several ulps off.
#[test]
fn the_hardest_angle_is_reduced_in_full() {
    let program = main_program(
        "dcl x float bin(53) init (5.319372648326541e255); put edit (cos(x), tan(x)) (e(24,15));",
    );
    assert_prints(&program, "-4.687165924254628E-0019-2.133485385753704E+0018\n");
}

#[test]
fn random_follows_its_seed() {
    let program = main_program(
        "dcl x float bin(53);
         x = random(5); put edit (x * 2147483647) (f(11));
         x = random();  put edit (x * 2147483647) (f(11));",
    );
    let next = |seed: u64| seed * 950_706_376 % 2_147_483_647;
    assert_prints(&program, &format!("{:11}{:11}\n", next(5), next(next(5))));
}
