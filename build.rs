//! Names the shared library by its ABI, so that a host keeps running with every later release.

/// It rises only if the ABI breaks. CMakeLists.txt reads it from this line.
const ABI_VERSION: u32 = 1;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if variable("CARGO_CFG_TARGET_VENDOR") == "apple" {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/librarefy.{ABI_VERSION}.dylib");
        link_beside_library("librarefy.dylib", &format!("librarefy.{ABI_VERSION}.dylib"));
    } else if variable("CARGO_CFG_TARGET_FAMILY") == "unix" {
        // Not `rustc-cdylib-link-arg`, which would also rename the libraries of crates that depend on this one.
        println!("cargo::rustc-link-arg=-Wl,-soname,librarefy.so.{ABI_VERSION}");
        link_beside_library("librarefy.so", &format!("librarefy.so.{ABI_VERSION}"));
    }
    // The tests compile C for the same target.
    println!("cargo::rustc-env=RAREFY_TARGET={}", variable("TARGET"));
}

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_default()
}

/// The loader looks for the versioned name, which cargo does not make. With this link, a program built
/// against `target/release` runs without an installation.
fn link_beside_library(library: &str, versioned: &str) {
    let out = std::path::PathBuf::from(variable("OUT_DIR"));
    #[cfg(unix)]
    if let Some(profile) = out.ancestors().nth(3).filter(|profile| profile.join("deps").is_dir()) {
        // It may exist already, and nothing else depends on it.
        let _ = std::os::unix::fs::symlink(library, profile.join(versioned));
    }
}
