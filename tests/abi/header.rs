//! The committed header is the generated one.

use std::path::Path;

#[test]
fn header_is_what_cbindgen_generates() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("src/ffi/cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/ffi/mod.rs"));
    let mut generated = Vec::new();
    builder.generate().unwrap().write(&mut generated);
    let path = root.join("include/rarefy.h");
    if std::env::var_os("RAREFY_WRITE_HEADER").is_some() {
        std::fs::write(&path, &generated).unwrap();
    }
    assert!(
        std::fs::read(&path).unwrap() == generated,
        "include/rarefy.h is stale; run RAREFY_WRITE_HEADER=1 cargo test --test abi header"
    );
}

#[test]
fn version_is_that_of_the_crate() {
    let parts = env!("CARGO_PKG_VERSION").split('.').map(|part| part.parse::<i32>().unwrap());
    assert_eq!(rarefy::ffi::rarefy_version(), parts.fold(0, |version, part| 100 * version + part));
}
