//! Random pictures. The model builds the text from the parts that the picture was made of, where the
//! library has to find those parts in its characters.

use fastrand::Rng;
use toyc_tests::{assert_prints, main_program};

use crate::{Oracle, fuzz, pick};

struct Picture {
    /// A sign or `$` that stands still, or nothing.
    prefix: &'static str,
    /// `Z`, `*`, or the symbol that drifts.
    suppressor: char,
    /// The positions before the point: suppressors, then nines, with commas among them.
    whole: String,
    /// The positions after `V.`.
    fraction: String,
    suffix: &'static str,
}

fn sign(symbol: &str, negative: bool) -> &str {
    match (symbol, negative) {
        ("S" | "-", true) => "-",
        ("S" | "+", false) => "+",
        ("+", true) | ("-", false) => " ",
        ("CR" | "DB", false) => "  ",
        _ => symbol,
    }
}

impl Picture {
    fn random(rng: &mut Rng) -> Picture {
        let suppressor = pick(rng, &['Z', 'Z', '*', '$', 'S', '+', '-']);
        let (prefix, suffix) = match suppressor {
            'Z' | '*' => {
                pick(rng, &[("", ""), ("$", "CR"), ("S", ""), ("+", ""), ("", "-"), ("", "DB")])
            }
            '$' => pick(rng, &[("", ""), ("-", ""), ("", "S"), ("", "CR")]),
            _ => pick(rng, &[("", ""), ("$", "")]),
        };
        let (suppressed, nines) = (rng.usize(2..7), pick(rng, &[0, 0, 1, 1, 4]));
        let mut whole = suppressor.to_string().repeat(suppressed) + &"9".repeat(nines);
        for _ in 0..rng.usize(..3) {
            whole.insert(rng.usize(1..whole.len()), ',');
        }
        let position = if nines == 0 && rng.bool() { suppressor } else { '9' };
        let fraction = position.to_string().repeat(rng.usize(..5));
        Picture { prefix, suppressor, whole, fraction, suffix }
    }

    fn text(&self) -> String {
        let point = if self.fraction.is_empty() { "" } else { "V." };
        [self.prefix, &self.whole, point, &self.fraction, self.suffix].concat()
    }

    fn drifts(&self) -> bool {
        !"Z*".contains(self.suppressor)
    }

    fn digits(&self) -> usize {
        self.whole.replace(',', "").len() - usize::from(self.drifts()) + self.fraction.len()
    }

    fn signed(&self) -> bool {
        self.text().contains(['S', '+', '-', 'C', 'D'])
    }

    /// For a value in units of the last position.
    fn edit(&self, value: i64) -> String {
        let digits = format!("{:0>1$}", value.abs(), self.digits() + usize::from(self.drifts()));
        let mut digits = digits.chars();
        let place = |position| if position == ',' { ',' } else { digits.next().unwrap() };
        let mut body: String = self.whole.chars().map(place).collect();
        let shown = |(position, c)| position == '9' || ('1'..='9').contains(&c);
        let mut hidden = self.whole.chars().zip(body.chars()).position(shown).unwrap_or(body.len());
        if !self.fraction.is_empty() {
            body = format!("{body}.{}", digits.as_str());
        }
        let blanked = value == 0 && !self.text().contains('9');
        if blanked {
            hidden = body.len();
        }
        let mut lead = (if self.suppressor == '*' { "*" } else { " " }).repeat(hidden);
        if self.drifts() && !blanked {
            lead.replace_range(hidden - 1.., sign(&self.suppressor.to_string(), value < 0));
        }
        [sign(self.prefix, value < 0), &lead, &body[hidden..], sign(self.suffix, value < 0)]
            .concat()
    }
}

/// Edits a value, and reads back a field that is the same text, perhaps with one character spoiled.
#[test]
fn pictures_edit_and_read_back() {
    fuzz(|rng| {
        let pictures: Vec<_> = (0..40).map(|_| Picture::random(rng)).collect();
        let arm = |(k, picture): (usize, &Picture)| {
            let text = picture.text();
            format!(
                "when ({k}) do; put edit (d) (p'{text}'); get string (field) edit (d) (p'{text}'); end;\n"
            )
        };
        let arms: String = pictures.iter().enumerate().map(arm).collect();
        let oracle = Oracle::new(&format!(
            "dcl (k, v) fixed bin(63), d fixed dec(18,4) based (addr(v)), field char(40) varying;
             on conversion begin; put edit ('| bad') (a); goto next; end;
             do forever;
                get list (k, v, field);
                select (k); {arms} end;
                put edit ('|', v) (a, f(20));
          next: put skip;
             end;"
        ));
        let case = |rng: &mut Rng| {
            let k = rng.usize(..pictures.len());
            let picture = &pictures[k];
            let most = 10i64.pow(rng.u32(..=picture.digits() as u32));
            let negative = picture.signed() && rng.bool();
            let direction = if negative { -1 } else { 1 };
            let value = rng.i64(0..most) * direction;
            let unit = 10i64.pow(4 - picture.fraction.len() as u32);
            let text = picture.edit(value);
            let (mut field, mut back) = (text.clone(), format!("{:20}", value * unit));
            if rng.u8(..4) == 0 {
                let at = rng.usize(..field.len());
                field.replace_range(
                    at..=at,
                    pick(rng, &["x", "Z", "V", "#", "%", ":", "~", "\x01"]),
                );
                back = " bad".to_owned();
            }
            let cut_off = rng.i64(0..unit) * direction;
            (format!("{k} {} '{field}' ", value * unit + cut_off), format!("{text}|{back}"))
        };
        oracle.check(&std::iter::repeat_with(|| case(rng)).take(10_000).collect::<Vec<_>>());
    });
}

#[test]
fn overpunched_signs_and_y() {
    let program = main_program(
        "dcl t pic '99T', i pic 'I99', r pic '99R', n fixed bin(15);
         do n = 120, -120, -7;
            t = n; i = n; r = n;
            put edit (t, i, r, t + 0, i + 0, r + 0, abs(n)) (3 a(4), 3 f(5), x(1), p'YYY');
            put skip;
         end;",
    );
    let expected = "12{ A20 120   120  120  120 12\n12} 120 12}  -120 -120 -120 12\n00P 007 00P    -7   -7   -7   7\n";
    assert_prints(&program, expected);
}
