//! The `toyc` program.

/// A compiler makes and frees very many small objects, which this does faster than the C library.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    toyc::cli::main()
}
