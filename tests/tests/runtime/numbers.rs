//! Numbers to text and back, against Rust's conversions and a model that works on digits.

use fastrand::Rng;

use crate::{Oracle, bits, fuzz, pick};

/// A number of any size: its digits, without leading zeros, times a power of ten.
#[derive(Clone)]
struct Exact {
    negative: bool,
    digits: String,
    exponent: i64,
}

impl Exact {
    fn new(negative: bool, digits: &str, exponent: i64) -> Exact {
        Exact { negative, digits: digits.trim_start_matches('0').to_owned(), exponent }
    }

    /// PL/I's grammar of a number in a string.
    fn parse(text: &str) -> Option<Exact> {
        let text = text.trim_matches([' ', '\t']);
        if text.is_empty() {
            return Some(Exact::new(false, "", 0));
        }
        let signed = |text: &str| {
            (text.starts_with('-'), text.strip_prefix(['-', '+']).unwrap_or(text).to_owned())
        };
        let all_digits = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
        let (negative, text) = signed(text);
        if let Some(binary) = text.strip_suffix(['b', 'B']) {
            let value = i64::from_str_radix(binary, 2).ok().filter(|_| all_digits(binary))?;
            return Some(Exact::new(negative, &value.to_string(), 0));
        }
        let (mantissa, exponent) = text.split_once(['e', 'E', 'f', 'F']).unwrap_or((&text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (digits, (downward, exponent)) = (format!("{whole}{fraction}"), signed(exponent));
        if !all_digits(&digits) || !all_digits(&exponent) {
            return None;
        }
        let exponent = exponent.parse().unwrap_or(i64::MAX).min(100_000);
        let exponent = if downward { -exponent } else { exponent };
        Some(Exact::new(negative, &digits, exponent - fraction.len() as i64))
    }

    fn of(x: f64) -> Exact {
        Exact::parse(&format!("{x:.770e}")).unwrap()
    }

    fn sign(&self) -> &str {
        if self.negative && !self.digits.is_empty() { "-" } else { "" }
    }

    fn float<T: std::str::FromStr<Err: std::fmt::Debug>>(&self) -> T {
        format!("{}0{}e{}", self.sign(), self.digits, self.exponent).parse().unwrap()
    }

    /// The digits of the magnitude times 10^`tens`, truncated.
    fn truncated(&self, tens: i64) -> String {
        let length = if self.digits.is_empty() { 0 } else { self.top() + tens };
        self.digits.chars().chain(std::iter::repeat('0')).take(length.max(0) as usize).collect()
    }

    fn top(&self) -> i64 {
        self.digits.len() as i64 + self.exponent
    }

    /// The same, rounded half away from zero.
    fn rounded(&self, tens: i64) -> String {
        let mut digits = format!("00{}", self.truncated(tens + 1)).into_bytes();
        if digits.pop().unwrap() >= b'5' {
            let last = digits.iter().rposition(|&digit| digit != b'9').unwrap();
            digits[last] += 1;
            digits[last + 1..].fill(b'0');
        }
        String::from_utf8(digits).unwrap().trim_start_matches('0').to_owned()
    }

    fn with_point(&self, digits: &str, decimals: usize) -> String {
        let digits = format!("{digits:0>0$}", decimals + 1);
        let (whole, fraction) = digits.split_at(digits.len() - decimals);
        format!("{}{whole}{}{fraction}", self.sign(), if decimals > 0 { "." } else { "" })
    }

    fn f_format(&self, width: usize, decimals: usize) -> String {
        fit(&self.with_point(&self.rounded(decimals as i64), decimals), width)
    }

    fn e_format(&self, width: usize, decimals: usize) -> String {
        let mut tens = if self.digits.is_empty() { 0 } else { self.top() - 1 };
        if self.rounded(decimals as i64 - tens).len() > decimals + 1 {
            tens += 1;
        }
        let mantissa = self.with_point(&self.rounded(decimals as i64 - tens), decimals);
        fit(&format!("{mantissa}E{tens:+05}"), width)
    }

    fn fixed(&self, tens: i64) -> Option<i64> {
        format!("{}0{}", self.sign(), self.truncated(tens)).parse().ok().filter(|&v| v != i64::MIN)
    }
}

fn fit(text: &str, width: usize) -> String {
    if text.len() > width { "*".repeat(width) } else { format!("{text:>width$}") }
}

fn any_double(rng: &mut Rng) -> f64 {
    let x = match rng.u8(..6) {
        0 => f64::from_bits(rng.u64(..f64::INFINITY.to_bits())),
        1 => f64::from_bits(rng.u64(..) >> rng.u32(10..64)),
        2 => f64::from(rng.u32(..100_000)) / 2f64.powi(rng.i32(0..12)),
        3 => f64::from(rng.u32(..100_000)) / 10f64.powi(rng.i32(0..8)),
        4 => f64::from_bits(10f64.powi(rng.i32(-25..25)).to_bits() + rng.u64(..5) - 2),
        _ => rng.f64() * 10f64.powi(rng.i32(-20..22)),
    };
    if rng.bool() { -x + 0.0 } else { x }
}

/// A point half way between two doubles or two singles, or just beside it.
fn near_a_tie(rng: &mut Rng) -> String {
    let middle = if rng.bool() {
        let low = f32::from_bits(rng.u32(..f32::MAX.to_bits()) >> pick(rng, &[0, 0, 8, 20]));
        Exact::of((f64::from(low) + f64::from(low.next_up())) / 2.0)
    } else {
        let low = any_double(rng).abs().min(f64::MAX.next_down());
        let [a, b] =
            [low, low.next_up()].map(|x| format!("{:0>1400}", Exact::of(x).truncated(1075)));
        // Five times the sum, one place further down.
        let mut carry = 0;
        let mut digits: Vec<u8> = (a.bytes().zip(b.bytes()).rev())
            .map(|(a, b)| {
                carry = carry / 10 + 5 * (a - b'0' + b - b'0');
                b'0' + carry % 10
            })
            .collect();
        digits.reverse();
        Exact::new(false, std::str::from_utf8(&digits).unwrap(), -1076)
    };
    let digits = middle.digits.trim_end_matches('0');
    let digits = match rng.u8(..3) {
        0 => digits.to_owned(),
        1 => format!("{digits}{}1", "0".repeat(rng.usize(..900))),
        _ => digits[..rng.usize(1..=digits.len())].to_owned(),
    };
    format!("0.{digits}E{}", middle.top())
}

fn any_text(rng: &mut Rng) -> String {
    let mut text = match rng.u8(..7) {
        0 => near_a_tie(rng),
        1 => format!("{:e}", any_double(rng)),
        2 => format!("{:.*}", rng.usize(..20), any_double(rng)),
        3 => (rng.i64(..) >> rng.u32(..64)).to_string(),
        4 => format!("{:b}B", rng.u64(..) >> rng.u32(..64)),
        5 => format!("{}e{}", rng.u32(..1000), rng.i32(-400..400)),
        _ => String::new(),
    };
    for _ in 0..pick(rng, &[0, 0, 0, 1, 1, 2, 6]) {
        let at = rng.usize(..=text.len());
        if rng.u8(..4) == 0 && at < text.len() {
            text.remove(at);
        } else {
            text.insert(at, char::from(pick(rng, b"00119  \t..++--eEfFbBx,'/:\x01\x7f")));
        }
    }
    text
}

#[test]
fn text_converts_to_numbers() {
    let oracle = Oracle::new(
        "dcl text char(4000) varying, i fixed bin(63), x float bin(53) based (addr(i)), s float bin(21);
         dcl d fixed dec(18,4), raw fixed bin(63) based (addr(d)), scaled fixed bin(63,3);
         on conversion begin; put edit ('bad [', onsource(), ']') (a); goto next; end;
         on size begin; put edit (' large') (a); goto next; end;
         do forever;
            get edit (text) (l);
            x = text;        call show;
            s = text; x = s; call show;
            if substr(text || ' ', 1, 1) ^= ' ' then do;
               get string (text) edit (x) (f(length(text), 3)); call show;
            end;
            i = text;        put edit (i) (f(21));
            scaled = text;   put edit (scaled) (f(25,3));
            d = text;        put edit (raw) (f(21));
      next: put skip;
         end;
         show: procedure; if x = 0 then x = 0; put edit (i) (f(21)); end;",
    );
    let answer = |text: &str| {
        let Some(number) = Exact::parse(text) else { return format!("bad [{text}]") };
        let single = f64::from(number.float::<f32>());
        let mut line = format!("{:21}{:21}", bits(number.float()), bits(single));
        if !text.is_empty() && !text.starts_with(' ') {
            let implied = if text.contains('.') { 0 } else { 3 };
            let field = Exact { exponent: number.exponent - implied, ..number.clone() };
            line += &format!("{:21}", bits(field.float()));
        }
        let Some(whole) = number.fixed(0) else { return line + " large" };
        line += &format!("{whole:21}");
        let eighths = format!("0{}", number.truncated(3)).parse::<i128>().unwrap() / 125;
        if eighths > i64::MAX.into() {
            return line + " large";
        }
        line += &Exact::new(number.negative, &(eighths * 125).to_string(), -3).f_format(25, 3);
        line + &number.fixed(4).map_or(" large".to_owned(), |v| format!("{v:21}"))
    };
    fuzz(|rng| {
        let texts = std::iter::repeat_with(|| any_text(rng)).take(5000);
        oracle.check(&texts.map(|text| (text.clone(), answer(&text))).collect::<Vec<_>>());
    });
}

#[test]
fn numbers_convert_to_text() {
    let oracle = Oracle::new(
        "dcl (i, j, w, d) fixed bin(63), x float bin(53) based (addr(i)), s float bin(21);
         dcl money fixed dec(18,4) based (addr(j)), scaled fixed bin(63,4) based (addr(j));
         do forever;
            get list (i, j, w, d);
            s = max(min(x, 1e38), -1e38);
            put edit (x, x, money, money, scaled, j) (f(w,d), e(w,d), f(w,d), e(w,d), 2 f(w,d));
            put edit (char(x), char(s), char(money)) (a);
            put skip;
         end;",
    );
    let case = |rng: &mut Rng| {
        let x = any_double(rng);
        let v = rng.i64(-999_999_999_999_999_999..999_999_999_999_999_999) >> rng.u32(..62);
        let (width, most_decimals) = pick(rng, &[(8, 3), (30, 18), (30, 18), (420, 100)]);
        let decimals = rng.usize(..=most_decimals);
        let scaled = |v: i128, tens| Exact::new(v < 0, &v.abs().to_string(), tens);
        let (float, money) = (Exact::of(x), scaled(v.into(), -4));
        let fields = [
            float.f_format(width, decimals),
            float.e_format(width, decimals),
            money.f_format(width, decimals),
            money.e_format(width, decimals),
            scaled(i128::from(v) * 625, -4).f_format(width, decimals),
            scaled(v.into(), 0).f_format(width, decimals),
            float.e_format(24, 15),
            Exact::of(f64::from(x.clamp(-1e38, 1e38) as f32)).e_format(15, 6),
            money.f_format(21, 4),
        ];
        (format!("{} {v} {width} {decimals}", bits(x)), fields.concat())
    };
    fuzz(|rng| oracle.check(&std::iter::repeat_with(|| case(rng)).take(4000).collect::<Vec<_>>()));
}

#[test]
fn scales_convert_exactly() {
    let oracle = Oracle::new(
        "dcl (i, j, k) fixed bin(63), x float bin(53) based (addr(k));
         dcl a fixed dec(18,6) based (addr(i)), b fixed dec(18,9) based (addr(j));
         dcl quotient fixed dec(18,6) based (addr(k)), scaled fixed bin(63,20) based (addr(k));
         do forever;
            get list (i, j);
            x = a;                          put edit (k) (f(21));
            scaled = a;                     put edit (k) (f(21));
            quotient = scaled;              put edit (k) (f(21));
            quotient = divide(a, b, 18, 6); put edit (k) (f(21));
            put skip;
         end;",
    );
    let case = |rng: &mut Rng| {
        let a = rng.i128(-999_999_999_999_999_999..999_999_999_999_999_999) >> rng.u32(..60);
        let b = (rng.i128(0..1 << 59) >> rng.u32(..30)) + 1_000_000_000;
        let scaled = (a << 20) / 1_000_000;
        let x = bits(format!("{a}e-6").parse().unwrap());
        let (back, quotient) = (scaled * 1_000_000 / (1 << 20), a * 1_000_000_000 / b);
        (format!("{a} {b}"), format!("{x:21}{scaled:21}{back:21}{quotient:21}"))
    };
    fuzz(|rng| oracle.check(&std::iter::repeat_with(|| case(rng)).take(4000).collect::<Vec<_>>()));
}
