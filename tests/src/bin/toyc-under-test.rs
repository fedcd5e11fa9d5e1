//! The command line once more, because Cargo builds only a package's own programs for its tests.

// For its allocator.
use toyc_tests as _;

fn main() -> std::process::ExitCode {
    toyc::cli::main()
}
