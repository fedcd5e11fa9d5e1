//! The command line once more, because Cargo builds only a package's own programs for its tests.

fn main() -> std::process::ExitCode {
    toyc::cli::main()
}
