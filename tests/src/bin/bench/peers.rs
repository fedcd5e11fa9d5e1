//! The C compilers that toyc is measured against, and their counts on the C twins.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use toyc::{March, Options};
use toyc_tests::{Case, count_elf, succeed};

const GCC: &str = "riscv64-linux-gnu-gcc";
const CLANG: &str = "clang-22 --target=riscv64-linux-gnu -fuse-ld=lld";

pub struct Peer {
    pub name: &'static str,
    compiler: &'static str,
    flags: &'static str,
}

pub const GCC_O2: Peer = Peer { name: "gcc-O2", compiler: GCC, flags: "-O2" };
pub const CLANG_O2: Peer = Peer { name: "clang-O2", compiler: CLANG, flags: "-O2" };

pub const PEERS: [Peer; 7] = [
    Peer { name: "gcc-O0", compiler: GCC, flags: "-O0" },
    Peer { name: "gcc-O1", compiler: GCC, flags: "-O1" },
    GCC_O2,
    Peer { name: "gcc-O3", compiler: GCC, flags: "-O3" },
    Peer { name: "gcc-O3-unroll", compiler: GCC, flags: "-O3 -funroll-loops" },
    CLANG_O2,
    Peer { name: "clang-O3", compiler: CLANG, flags: "-O3" },
];

impl Peer {
    /// The command that compiles and links the C twin of `case`.
    pub fn command(&self, case: &Case, march: March, output: &Path) -> Command {
        let mut words = self.compiler.split(' ').chain(self.flags.split(' '));
        let mut command = Command::new(words.next().unwrap());
        command.args(words).arg(format!("-march={march}")).arg("-static");
        command.arg(case.path.with_extension("c")).arg("-lm").arg("-o").arg(output);
        command
    }

    fn count(&self, case: &Case, march: March) -> u64 {
        let folder = tempfile::tempdir().unwrap();
        let executable = folder.path().join("twin");
        succeed(&mut self.command(case, march, &executable));
        let mut options = Options::default();
        options.march = march;
        let (ran, count) = count_elf(&fs::read(executable).unwrap(), &case.input(), &options);
        case.judge(&ran).unwrap_or_else(|why| panic!("{} by {}: {why}", case.name, self.name));
        count
    }
}

/// One program's counts, in the order of [`PEERS`].
pub struct PeerCounts(Vec<u64>);

impl PeerCounts {
    pub fn of(&self, name: &str) -> u64 {
        self.0[PEERS.iter().position(|peer| peer.name == name).unwrap()]
    }

    pub fn best(&self) -> (&'static str, u64) {
        let named = PEERS.iter().zip(&self.0).map(|(peer, &count)| (peer.name, count));
        named.min_by_key(|&(_, count)| count).unwrap()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Table,
    Measure,
    MeasureAndSave,
}

pub fn counts(cases: &[Case], march: March, origin: Origin) -> Vec<PeerCounts> {
    let table = table_path(&cases[0], march);
    if origin == Origin::Table {
        let text = fs::read_to_string(&table).unwrap();
        return cases.iter().map(|case| read_row(&text, case)).collect();
    }
    let measure = |case| PeerCounts(PEERS.iter().map(|peer| peer.count(case, march)).collect());
    let counts: Vec<PeerCounts> = cases.par_iter().map(measure).collect();
    if origin == Origin::MeasureAndSave {
        let mut text = format!("program\tbest\t{}\n", PEERS.map(|peer| peer.name).join("\t"));
        for (case, counts) in cases.iter().zip(&counts) {
            let columns: Vec<String> = counts.0.iter().map(u64::to_string).collect();
            text += &format!("{}\t{}\t{}\n", case.name, counts.best().1, columns.join("\t"));
        }
        fs::write(table, text).unwrap();
    }
    counts
}

fn table_path(case: &Case, march: March) -> PathBuf {
    case.path.with_file_name(if march == March::Rv64gc { "peers.tsv" } else { "peers-zb.tsv" })
}

fn read_row(table: &str, case: &Case) -> PeerCounts {
    let row = table.lines().find(|line| line.split('\t').next() == Some(&case.name));
    let row = row.unwrap_or_else(|| panic!("the peers' table has no row for {}", case.name));
    PeerCounts(row.split('\t').skip(2).map(|count| count.parse().unwrap()).collect())
}
