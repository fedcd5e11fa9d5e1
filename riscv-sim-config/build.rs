//! Builds the counting plugin once for each generation of QEMU's plugin interface.
//!
//! Cargo cannot hand one crate's shared library to another, and `cargo install` copies only
//! executables. So rustc is called directly, and the crate embeds the results.

use std::{env, fs, path::PathBuf, process::Command};

const SOURCE: &str = "plugin/count.rs";

fn main() {
    println!("cargo::rerun-if-changed={SOURCE}");
    let variable = |name| env::var(name).expect("cargo sets it for build scripts");
    for api in ["1", "2", "7"] {
        let library = PathBuf::from(variable("OUT_DIR")).join(format!("count-api{api}.so"));
        if variable("CARGO_CFG_TARGET_OS") != "linux" {
            // QEMU's user mode, and so the plugin, is of use only on Linux.
            fs::write(&library, []).expect("OUT_DIR is writable");
            continue;
        }
        let mut rustc = Command::new(variable("RUSTC"));
        rustc.args([SOURCE, "--edition=2024", "--crate-type=cdylib", "-O", "-Cpanic=abort"]);
        rustc.args(["-Cstrip=symbols", "-Ctarget-feature=-crt-static"]);
        rustc.arg(format!("--target={}", variable("TARGET")));
        rustc.arg(format!("--cfg=api=\"{api}\"")).arg("-o").arg(&library);
        if let Ok(linker) = env::var("RUSTC_LINKER") {
            rustc.arg(format!("-Clinker={linker}"));
        }
        assert!(rustc.status().expect("rustc runs").success(), "{SOURCE} does not compile");
    }
}
