//! Random flow graphs, irreducible ones included, with every operation and too few registers.

use super::*;
use fastrand::Rng;

const CONDITIONS: [&str; 10] = ["eq", "ne", "lt", "le", "gt", "ge", "ltu", "leu", "gtu", "geu"];
const NARROW: [&str; 6] = ["i8", "u8", "i16", "u16", "i32", "u32"];
const INTEGER_OPS: [&str; 22] = [
    "add", "add", "add", "sub", "xor", "mul", "mulh", "mulhu", "div", "divu", "rem", "remu", "mod",
    "and", "or", "xor", "shl", "shr", "sar", "min", "max", "add",
];

struct Generator {
    random: Rng,
    text: String,
    /// The numbers of integer and float parameters of each function.
    signatures: Vec<(usize, usize)>,
    function: usize,
    integers: usize,
    floats: usize,
    slot_bytes: usize,
}

macro_rules! add {
    ($generator:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $generator.text += &line;
        $generator.text.push('\n');
    }};
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn integer(&mut self) -> String {
        format!("i{}", self.random.usize(..self.integers))
    }

    fn float(&mut self) -> String {
        format!("f{}", self.random.usize(..self.floats))
    }

    fn constant(&mut self) -> i64 {
        let power = 1i64 << self.random.u32(..64);
        match self.random.u8(..7) {
            0 | 1 => self.random.i64(-2..=9),
            2 => self.random.i64(-64..64),
            3 => [2048, -2048, 4096, -4096][self.random.usize(..4)] + self.random.i64(-2..=2),
            4 => [power, power.wrapping_sub(1), !power][self.random.usize(..3)],
            5 => [0xff, 0xffff, 0xffff_ffff, 0x7fff_ffff, -0x8000_0000][self.random.usize(..5)],
            _ => self.random.i64(..) >> self.random.u32(..64),
        }
    }

    fn operand(&mut self) -> String {
        if self.random.u8(..3) == 0 { self.constant().to_string() } else { self.integer() }
    }

    fn float_operand(&mut self) -> String {
        if self.random.u8(..5) == 0 {
            self.pick(&["0.0", "1.5", "-0.25"]).into()
        } else {
            self.float()
        }
    }

    /// Leaves a value in `t`. Each step feeds the next, so that selection finds patterns.
    fn expression(&mut self) {
        add!(self, "t = {}", self.operand());
        for _ in 0..self.random.u8(1..5) {
            match self.random.u8(..12) {
                0..3 => add!(self, "t = extend.{} t", self.pick(&NARROW)),
                3 => add!(self, "t = {} t, {}", self.pick(&CONDITIONS), self.operand()),
                4 => add!(
                    self,
                    "t = {}",
                    self.pick(&["abs t", "xor t, -1", "shl 1, t", "shl t, 2", "and t, 1"])
                ),
                5 => add!(self, "t = {} {}, t", self.pick(&INTEGER_OPS), self.operand()),
                6 => add!(
                    self,
                    "c = const {}; t = {} t, c",
                    self.constant(),
                    self.pick(&INTEGER_OPS)
                ),
                _ => add!(self, "t = {} t, {}", self.pick(&INTEGER_OPS), self.operand()),
            }
        }
    }

    /// An address whose next eight bytes lie within one object.
    fn address(&mut self) -> String {
        let places = [("@small", 64), ("@large", 9000), ("@other", 5000), ("$s", self.slot_bytes)];
        let (base, size) = places[self.random.usize(..places.len())];
        let (start, offset) = (self.random.usize(..size / 2), self.random.usize(..size / 2 - 16));
        match self.random.u8(..4) {
            0 => return format!("[{base}+{start}+{offset}]"),
            1 => add!(self, "p = and {}, 8; p = add p, {base}+{start}", self.integer()),
            2 => add!(
                self,
                "p = and {}, 1; p = shl p, 3; c = const {base}+{start}; p = add c, p",
                self.integer()
            ),
            _ => add!(
                self,
                "p = and {}, 8; p = add p, {base}-9000000000; p = add p, 9000000000; p = add p, {start}",
                self.integer()
            ),
        }
        format!("[p+{offset}]")
    }

    fn call(&mut self) {
        // Most calls go to a later function, so that most functions have conventions of their own.
        let first = if self.random.u8(..8) == 0 { 0 } else { self.function + 1 };
        if first == self.signatures.len() {
            return;
        }
        let callee = self.random.usize(first..self.signatures.len());
        let (integers, floats) = self.signatures[callee];
        let mut args: Vec<String> = (0..integers).map(|_| self.operand()).collect();
        args.extend((0..floats).map(|_| self.float_operand()));
        let (dest, args) = (self.integer(), args.join(", "));
        match self.random.u8(..24) {
            0 => add!(self, "{dest} = call_indirect @f{callee}({args})"),
            1 => add!(self, "{dest} = catch $buffer, @f{callee}({args})"),
            _ => add!(self, "{dest} = call @f{callee}({args})"),
        }
    }

    fn statement(&mut self) {
        let (integer, float) = (self.integer(), self.float());
        match self.random.u8(..27) {
            0 | 1 => self.call(),
            24 | 25 => {
                let scalar = self.pick(&["i32", "u8", "i16"]);
                add!(
                    self,
                    "t = load.{scalar} [@{scalar}]; u = add t, {}; store.{scalar} [@{scalar}], u",
                    self.operand()
                );
                add!(self, "{integer} = xor {integer}, {}", self.pick(&["t", "u"]));
            }
            26 => add!(
                self,
                "g = load.f64 [@real]; store.f64 [@real], {}; {float} = g",
                self.float_operand()
            ),
            2 | 3 => add!(
                self,
                "t = load.{} {}; {integer} = add {integer}, t",
                self.pick(&NARROW),
                self.address()
            ),
            4 | 5 => {
                self.expression();
                add!(
                    self,
                    "store.{} {}, t",
                    self.pick(&["i8", "i16", "i32", "i64"]),
                    self.address()
                );
            }
            6 => add!(
                self,
                "store.f64 {}, {}; {float} = load.f64 {}",
                self.address(),
                self.float_operand(),
                "[@small]"
            ),
            7 | 8 => {
                let op = self.pick(&["add", "sub", "mul", "div", "min", "max"]);
                add!(self, "{float} = {op}.f64 {}, {}", self.float(), self.float_operand());
            }
            9 => {
                let op = self.pick(&["madd", "msub", "nmsub", "nmadd"]);
                add!(
                    self,
                    "{float} = {op}.f64 {}, {}, {}",
                    self.float(),
                    self.float(),
                    self.float_operand()
                );
            }
            10 => {
                let (first, second) =
                    (self.pick(&["neg", "abs", "sqrt"]), self.pick(&["add", "mul", "min"]));
                add!(
                    self,
                    "s = float.f32 {integer}; s = {first}.f32 s; s = {second}.f32 s, 0.5f; {float} = resize.f64 s"
                );
            }
            11 => {
                let op = self.pick(&["trunc", "floor", "ceil", "round", "round_even", "to_bits"]);
                add!(
                    self,
                    "t = {op}.f64 {float}; {integer} = add {integer}, t; {float} = float.f64 t"
                );
            }
            12 => add!(
                self,
                "t = {}.f64 {float}, {}; {integer} = add {integer}, t",
                self.pick(&["eq", "lt", "le"]),
                self.float()
            ),
            13 => {
                add!(self, "t = mul {integer}, 0x9e3779b97f4a7c1; u = add t, 77");
                add!(
                    self,
                    "check.leu u, -{}, t, {}, {}",
                    1i64 << 56,
                    self.operand(),
                    self.integer()
                );
            }
            14 => add!(self, "t = {integer}; {integer} = {0}; {0} = t", self.integer()),
            15 => add!(self, "{integer} = {}; {float} = {}", self.operand(), self.float_operand()),
            _ => {
                self.expression();
                add!(
                    self,
                    "{integer} = {} {}, t",
                    self.pick(&["add", "xor", "sub"]),
                    self.integer()
                );
            }
        }
    }

    /// Spends a unit of the program's fuel, or goes to `out`.
    fn refuel(&mut self, label: &str, out: &str) {
        add!(
            self,
            "t = load [@fuel]; t = sub t, 1; store [@fuel], t; branch.lt t, 1 -> {out}, {label}\n{label}:"
        );
    }

    fn block(&mut self, block: usize, blocks: usize) {
        add!(self, "b{block}:{}", if self.random.u8(..10) == 0 { " cold" } else { "" });
        (0..self.random.u8(..7)).for_each(|_| self.statement());
        let forward = |this: &mut Generator| {
            format!("b{}", this.random.usize(block + 1..=blocks.min(block + 3)))
        };
        match self.random.u8(..8) {
            0 => add!(self, "jump {}", forward(self)),
            1 => {
                let cases: Vec<String> = (0..4).map(|_| forward(self)).collect();
                add!(
                    self,
                    "t = and {}, 3; t = add t, 5; t = sub t, 5; switch t -> {}",
                    self.integer(),
                    cases.join(", ")
                );
            }
            2..5 => {
                self.refuel(&format!("again{block}"), &format!("b{}", block + 1));
                let (target, tested) = (self.random.usize(..=block), self.integer());
                add!(
                    self,
                    "t = add t, {tested}; t = and t, 3; branch t -> b{target}, b{}",
                    block + 1
                );
            }
            _ => {
                self.expression();
                let (condition, operand) = (self.pick(&CONDITIONS), self.operand());
                add!(self, "branch.{condition} t, {operand} -> b{}, {}", block + 1, forward(self));
            }
        }
    }

    fn function(&mut self, index: usize) {
        let (integers, floats) = self.signatures[index];
        self.function = index;
        self.integers = integers.max([2, 6, 14, 27, 45][self.random.usize(..5)]);
        self.floats = floats.max([1, 1, 5, 40][self.random.usize(..4)]);
        self.slot_bytes = [48, 48, 1200, 6000][self.random.usize(..4)];
        let mut parameters: Vec<String> = (0..integers).map(|n| format!("i{n}")).collect();
        parameters.extend((0..floats).map(|n| format!("f{n}: f64")));
        add!(self, "function @f{index}({}) -> int {{", parameters.join(", "));
        add!(self, "slot $s size {}; slot $buffer size 16; reg s: f32", self.slot_bytes);
        self.refuel("start", "spent");
        add!(self, "n = 0\nclear: p = add n, $s; store [p], n; n = add n, 8");
        add!(self, "branch.lt n, {} -> clear, cleared\ncleared:", self.slot_bytes);
        for n in integers..self.integers {
            add!(self, "i{n} = {} {}", self.pick(&["const", "add t,"]), self.constant());
        }
        (floats..self.floats).for_each(|n| add!(self, "f{n} = const {n}.5"));
        let blocks = self.random.usize(1..14);
        (0..blocks).for_each(|block| self.block(block, blocks));
        add!(self, "b{blocks}: h = 0");
        (0..self.integers).for_each(|n| add!(self, "h = mul h, 31; h = add h, i{n}"));
        (0..self.floats).for_each(|n| add!(self, "t = to_bits.f64 f{n}; h = xor h, t"));
        add!(self, "call @put(h); return h\nspent: return 7\n}}");
    }
}

fn program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut count = || [0, 1, 2, 3, 5, 19][random.usize(..6)];
    let mut signatures: Vec<_> = (0..5).map(|_| (count(), count())).collect();
    signatures[0] = (1, 0);
    let text =
        "data @fuel; data @small size 64; data @large size 9000; data @other size 5000 { \"abc\" }
        data @i32 size 4 { \"init\" }; data @u8 size 1; data @i16 size 2; data @real
        function @main() {
            n = 0
        again: store [@fuel], 40; t = call @f0(n); n = add n, 1; branch.lt n, 4 -> again, done
        done: return
        }\n";
    let mut generator = Generator {
        random,
        text: text.into(),
        signatures,
        function: 0,
        integers: 0,
        floats: 0,
        slot_bytes: 0,
    };
    (0..5).for_each(|index| generator.function(index));
    generator.text
}

/// `TOYC_SEEDS=FIRST..END` tries other programs.
#[test]
fn programs_agree_with_the_interpreter_and_binutils() {
    let seeds = std::env::var("TOYC_SEEDS").unwrap_or("0..24".into());
    let (first, end) = seeds.split_once("..").unwrap();
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        let level = [Level::O2, Level::O1, Level::O2, Level::O0, Level::O2][seed as usize % 5];
        let march = [March::Rv64gc, March::Rv64gcZbaZbbZbs][seed as usize % 2];
        let name = format!("seed {seed}");
        let executable = assert_agrees(&name, &parse(&program(seed)), &options(level, march));
        assert_binutils_agree(&name, &executable, march);
    }
}

#[test]
fn the_number_of_threads_does_not_change_the_bytes() {
    let program = parse(&program(1));
    let [one, four] = [1, 4].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| compile(&program, &Options::default()).into_elf())
    });
    assert!(one == four);
}
