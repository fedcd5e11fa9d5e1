//! The word-at-a-time string routines against byte-at-a-time models, at every short length and offset.

use fastrand::Rng;

use crate::{Oracle, fuzz, pick};

fn word(rng: &mut Rng, alphabet: &[u8], longest: usize) -> Vec<u8> {
    (0..rng.usize(..=longest)).map(|_| pick(rng, alphabet)).collect()
}

/// Bytes cross the boundary as numbers, after their count.
fn encode(text: &[u8]) -> String {
    let numbers = std::iter::once(text.len()).chain(text.iter().map(|&byte| byte.into()));
    numbers.map(|number| format!("{number:4}")).collect()
}

const CODEC: &str = "
    take: procedure (s);
       dcl s char(*) varying, (n, c) fixed bin(31);
       s = '';
       get list (n);
       do n = n to 1 by -1; get list (c); s = s || byte(c); end;
    end;
    show: procedure (s);
       dcl s char(*), i fixed bin(31);
       put edit (length(s), (rank(substr(s, i, 1)) do i = 1 to length(s))) (f(4));
    end;";

fn three_words(rng: &mut Rng) -> [Vec<u8>; 3] {
    let alphabets: [&[u8]; 4] =
        [b"ab", b"a  ", b"\x00\x01\x1f !\x7f\x80\x81\xff", b"@AZ[`az{\xc1\xe1 m"];
    let alphabet = pick(rng, &alphabets);
    let [s, mut t, u] = [(); 3].map(|()| {
        let longest = pick(rng, &[1, 3, 10, 20, 90]);
        word(rng, alphabet, longest)
    });
    if rng.bool() {
        let from = if rng.bool() { 0 } else { rng.usize(..=s.len()) };
        t = [&s[from..rng.usize(from..=s.len())], &word(rng, alphabet, 1)].concat();
    }
    [s, t, u]
}

fn padded(text: &[u8], length: usize, pad: u8) -> Vec<u8> {
    text.iter().copied().chain(std::iter::repeat(pad)).take(length).collect()
}

#[test]
fn searches_and_comparisons() {
    let oracle = Oracle::new(&format!(
        "dcl (s, t) char(100) varying;
         do forever;
            call take(s); call take(t);
            put edit (index(s, t), index(s, 'a'), search(s, t), verify(s, t), tally(s, t),
                      s < t, s = t, s > t) (f(4));
            call show(trim(s)); call show(trim(s, t, t));
            put skip;
         end; {CODEC}"
    ));
    let case = |rng: &mut Rng| {
        let [s, t, _] = three_words(rng);
        let position = |found: Option<usize>| found.map_or(0, |at| at + 1);
        let matches: Vec<_> =
            (0..s.len()).filter(|&at| !t.is_empty() && s[at..].starts_with(&t)).collect();
        let order = padded(&s, 100, b' ').cmp(&padded(&t, 100, b' '));
        let numbers = [
            position(matches.first().copied()),
            position(s.iter().position(|&c| c == b'a')),
            position(s.iter().position(|c| t.contains(c))),
            position(s.iter().position(|c| !t.contains(c))),
            matches.len(),
            order.is_lt().into(),
            order.is_eq().into(),
            order.is_gt().into(),
        ];
        let trim = |set: &[u8]| {
            let upto = position(s.iter().rposition(|c| !set.contains(c)));
            encode(&s[s.iter().position(|c| !set.contains(c)).unwrap_or(0)..upto])
        };
        let numbers = numbers.map(|number| format!("{number:4}")).concat();
        (encode(&s) + &encode(&t), numbers + &trim(b" ") + &trim(&t))
    };
    fuzz(|rng| oracle.check(&std::iter::repeat_with(|| case(rng)).take(6000).collect::<Vec<_>>()));
}

#[test]
fn moves_and_edits() {
    let oracle = Oracle::new(&format!(
        "dcl (s, t, u) char(100) varying, (i, m, j, n) fixed bin(31);
         do forever;
            call take(s); call take(t); call take(u); get list (i, m, j, n);
            call show(translate(s, t, u)); call show(translate(s, t));
            call show(uppercase(s)); call show(lowercase(s)); call show(reverse(s));
            call show(copy(t, mod(m, 7))); call show(right(t, m, '.')); call show(center(t, length(t) + m, '.'));
            substr(s, i, m) = substr(s, j, n); call show(s);
            put skip;
         end; {CODEC}"
    ));
    let case = |rng: &mut Rng| {
        let [s, t, u] = three_words(rng);
        let [(i, m), (j, n)] = [(); 2].map(|()| {
            let from = rng.usize(..=s.len()) / pick(rng, &[1, 4]);
            (from, rng.usize(..=s.len() - from))
        });
        let replacement = |at: usize| t.get(at).copied().unwrap_or(b' ');
        let translate = |&c| u.iter().position(|&other| other == c).map_or(c, replacement);
        let reversed = |text: &[u8]| text.iter().rev().copied().collect::<Vec<_>>();
        let results = [
            s.iter().map(translate).collect(),
            s.iter().map(|&c| replacement(c.into())).collect(),
            s.to_ascii_uppercase(),
            s.to_ascii_lowercase(),
            reversed(&s),
            t.repeat(m % 7),
            reversed(&padded(&reversed(&t), m, b'.')),
            padded(&[&vec![b'.'; m / 2], &t[..]].concat(), t.len() + m, b'.'),
            [&s[..i], &padded(&s[j..j + n], m, b' '), &s[i + m..]].concat(),
        ];
        let question =
            format!("{}{}{} {} {m} {} {n}", encode(&s), encode(&t), encode(&u), i + 1, j + 1);
        (question, results.map(|result| encode(&result)).concat())
    };
    fuzz(|rng| oracle.check(&std::iter::repeat_with(|| case(rng)).take(4000).collect::<Vec<_>>()));
}

#[test]
fn bit_strings() {
    let oracle = Oracle::new(
        "dcl (a, b) bit(62) varying, table bit(4), n fixed bin(63);
         do forever;
            get list (a, b, table);
            n = a;
            put edit (a & b, a | b, ^a, bool(a, b, table), a < b, bit(n), unspec(n)) (b, x(1));
            if a then put edit (n) (f(20));
            put skip;
         end;",
    );
    let case = |rng: &mut Rng| {
        let alphabet = pick(rng, &[&b"01"[..], b"00000000000000000001"]);
        let [a, b] = [(); 2].map(|()| String::from_utf8(word(rng, alphabet, 62)).unwrap());
        let table = format!("{:04b}", rng.u8(..16));
        let [long_a, long_b] = [&a, &b].map(|bits| format!("{bits:0<0$}", a.len().max(b.len())));
        let apply = |table: &str| -> String {
            let entry = |(x, y): (u8, u8)| usize::from(2 * (x & 1) + (y & 1));
            long_a.bytes().zip(long_b.bytes()).map(entry).map(|at| &table[at..=at]).collect()
        };
        let n = i64::from_str_radix(&format!("0{a}"), 2).unwrap();
        let (and, or, any) = (apply("0001"), apply("0111"), apply(&table));
        let (not, less) = (&apply("1100")[..a.len()], u8::from(long_a < long_b));
        let value = if n == 0 { String::new() } else { format!("{n:20}") };
        let answer = format!("{and} {or} {not} {any} {less} {n:063b} {n:064b}{value}");
        (format!("'{a}'B '{b}'b '{table}'B"), answer)
    };
    fuzz(|rng| oracle.check(&std::iter::repeat_with(|| case(rng)).take(4000).collect::<Vec<_>>()));
}
