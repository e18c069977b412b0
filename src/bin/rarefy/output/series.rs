//! `fields.pvd`: the snapshots of this run that are in the directory, as a time series.

use std::fs;
use std::path::Path;

use super::files;
use super::vtk::{FINAL_NAME, snapshot_name, time_of};
use crate::failure::Result;
use crate::history::Series;

/// Finds the snapshots of a resumed run. Where its checkpoint has no checksums, they are the files beside that
/// checkpoint that have their times.
pub fn find_snapshots(series: &mut Series, times: &[f64], directory: &Path, checkpoint: &Path) {
    let folder = fs::canonicalize(checkpoint).ok().and_then(|path| Some(path.parent()?.to_owned()));
    let is_beside = folder == fs::canonicalize(directory).ok();
    series.checksums.resize(times.len(), None);
    for (index, (checksum, &time)) in series.checksums.iter_mut().zip(times).enumerate() {
        let file = fs::read(directory.join(snapshot_name(index + 1))).ok();
        let found = file.as_deref().map(crc32fast::hash);
        if checksum.is_none() && is_beside && file.as_deref().and_then(time_of) == Some(time) {
            *checksum = found;
        }
        series.is_present.push(found.is_some() && found == *checksum);
    }
}

/// Lists the snapshots, and then the final state unless it is the last of them.
pub fn write(path: &Path, series: &Series, times: &[f64], final_time: Option<f64>) -> Result<()> {
    let here = times.iter().zip(&series.is_present).enumerate().filter(|(_, (_, is_present))| **is_present);
    let mut listed: Vec<_> = here.map(|(index, (&time, _))| (time, snapshot_name(index + 1))).collect();
    listed.retain(|(_, name)| path.with_file_name(name).exists());
    if let Some(time) = final_time.filter(|&time| listed.last().is_none_or(|last| last.0 < time)) {
        listed.push((time, FINAL_NAME.into()));
    }
    let sets: String = listed
        .iter()
        .map(|(time, name)| format!("<DataSet timestep=\"{time:?}\" file=\"{name}\"/>\n"))
        .collect();
    let text = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{sets}</Collection>\n</VTKFile>\n"
    );
    files::write(path, text)
}
