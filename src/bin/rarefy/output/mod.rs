//! The files of a run. Fields are gathered on the root, which writes them.

mod plot;
mod summary;
mod table;
mod vtk;

use std::fs;
use std::path::Path;

pub use self::plot::label;
use self::table::Table;
use crate::failure::{Failure, Result};
use crate::flow::Flow;
use crate::run::Ending;
use crate::run::ledger::{self, Ledger};

/// How a run went.
pub struct Account<'a> {
    pub ledger: &'a Ledger,
    pub ending: &'a Ending,
    pub seconds: f64,
    pub warnings: Vec<String>,
}

/// Finds out before the run, not after it, whether its results can be written.
pub fn prepare(directory: &Path) -> Result<()> {
    let probe = directory.join(format!(".probe-{}", std::process::id()));
    let tried = fs::create_dir_all(directory)
        .and_then(|()| fs::write(&probe, ""))
        .and_then(|()| fs::remove_file(&probe));
    tried.map_err(|error| {
        Failure::input(format!("cannot write in the directory {}: {error}", directory.display()))
    })
}

fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    fs::write(path, bytes).map_err(|error| Failure::writing(path, error))
}

/// Writes the snapshot for the last of `times`. Collective.
pub fn write_snapshot(flow: &mut Flow, times: &[f64], directory: &Path) -> Result<()> {
    let (cells, number) = (Table::of_cells(flow)?, times.len());
    flow.world.on_root(|| {
        cells.write_csv(&directory.join(format!("cells-{number:04}.csv")))?;
        if flow.case.mesh.dimensions() == 2 {
            vtk::write_grid(
                &directory.join(vtk::snapshot_name(number)),
                &flow.case.mesh,
                &cells,
                times[number - 1],
            )?;
            vtk::write_series(directory, times, None)?;
        }
        Ok(())
    })
}

/// Collective.
pub fn write_results(flow: &mut Flow, account: &Account, directory: &Path) -> Result<()> {
    let (cells, nodes, totals) = (Table::of_cells(flow)?, Table::of_nodes(flow)?, ledger::totals(flow));
    let (case, time) = (flow.case, account.ledger.time);
    flow.world.on_root(|| {
        cells.write_csv(&directory.join("cells.csv"))?;
        if let Some(nodes) = &nodes {
            nodes.write_csv(&directory.join("nodes.csv"))?;
        }
        if case.mesh.dimensions() == 2 {
            vtk::write_grid(&directory.join(vtk::FINAL_NAME), &case.mesh, &cells, time)?;
            vtk::write_series(directory, &account.ledger.snapshots, Some(time))?;
        }
        write(&directory.join("summary.json"), format!("{:#}\n", summary::summary(flow, account, totals)?))?;
        let title = format!("{}, {}, t = {}", case.name, case.stepping.scheme_name, label(time, 6));
        plot::write(&directory.join("plot.png"), &title, &case.mesh, nodes.as_ref().unwrap_or(&cells))
    })
}
