//! The `toyc` program.

fn main() -> std::process::ExitCode {
    toyc::cli::main()
}
