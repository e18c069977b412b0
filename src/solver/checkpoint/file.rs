//! Files that are either whole or as they were.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::runtime::error::{Result, fail};

/// Writes a file so that a crash or a full disk leaves either its old contents or the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_file(path, |file| file.write_all(bytes))
}

/// The same with what `fill` writes. If that fails, the old contents stay.
pub fn replace_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let write = || {
        let mut file = BufWriter::with_capacity(1 << 18, File::create(&partial)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
        fs::rename(&partial, path)
    };
    if let Err(error) = write() {
        let _ = fs::remove_file(&partial);
        fail!(Io, "cannot write {}: {error}", path.display());
    }
    // Makes the new name last. Not every file system can, and the file is whole either way.
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
