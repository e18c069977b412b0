//! Tasks of a launcher that do not share a run: each solves the whole case. That is a parameter study if each has
//! its own directory, and a mistake if they have one.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use crate::console::print_diagnostic;
use crate::failure::{Failure, Result};

/// Sizes and ranks that launchers set, and their values in a lone process. PMIx tells only the rank.
/// SLURM_NTASKS is not among them, since a job script has it too.
const VARIABLES: [(&str, u32); 6] = [
    ("MV2_COMM_WORLD_SIZE", 1),
    ("SLURM_STEP_NUM_TASKS", 1),
    ("SLURM_PROCID", 0),
    ("PMIX_RANK", 0),
    ("PMI_RANK", 0),
    ("PALS_RANKID", 0),
];

pub(super) fn exceeds(name: &str, most: u32) -> bool {
    std::env::var(name).is_ok_and(|value| value.trim().parse().is_ok_and(|value: u32| value > most))
}

/// Under a launcher, keeps other tasks out of `directory` for as long as the file is held.
pub fn lock_directory(directory: &Path) -> Result<Option<File>> {
    if !VARIABLES.iter().any(|(name, _)| std::env::var_os(name).is_some()) {
        return Ok(None);
    }
    let remedy = "give each task its own --out, or share the run with a build that has `--features mpi`";
    // A directory that cannot be written, or locked, is no reason to stop here.
    let lock = fs::create_dir_all(directory).and_then(|()| File::create(directory.join(".lock"))).ok();
    if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
        return Err(Failure::input(format!(
            "another task is writing into {}; {remedy}",
            directory.display()
        )));
    }
    if let Some((name, _)) = VARIABLES.into_iter().find(|&(name, most)| exceeds(name, most)) {
        print_diagnostic(
            "warning",
            &format!(
                "{name} says that this is one of several tasks, and each solves the whole case; {remedy}"
            ),
        );
    }
    Ok(lock)
}
