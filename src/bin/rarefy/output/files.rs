//! Writing files, with errors that name them.

use std::fs;
use std::path::Path;

use crate::failure::{Failure, Result};

pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    fs::write(path, bytes).map_err(|error| Failure::writing(path, error))
}

/// Writes as many files as it can.
pub struct Batch<'a> {
    pub directory: &'a Path,
    pub faults: Vec<String>,
}

impl Batch<'_> {
    /// A file that fails is removed: it is cut short, or another run's.
    pub fn add<T>(&mut self, name: &str, write: impl FnOnce(&Path) -> Result<T>) -> Option<T> {
        let path = self.directory.join(name);
        let note = |failure: Failure| {
            let _ = fs::remove_file(&path);
            self.faults.push(failure.message);
        };
        write(&path).map_err(note).ok()
    }

    pub fn finish(self) -> Result<()> {
        if self.faults.is_empty() { Ok(()) } else { Err(Failure::run(self.faults.join("\n"))) }
    }
}
