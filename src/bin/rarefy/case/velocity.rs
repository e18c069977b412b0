//! The `[velocity]` section.

use rarefy::{Config, GridKind};

use super::entry::{Entry, Table};
use crate::failure::{Failure, Result};

pub const KEYS: [&str; 4] = ["grid", "range", "points", "dimensions"];

const GRIDS: [(&str, GridKind); 3] = [
    ("uniform", GridKind::Uniform),
    ("gauss-legendre", GridKind::GaussLegendre),
    ("half-range", GridKind::HalfRange),
];

pub fn grid_name(kind: GridKind) -> &'static str {
    GRIDS.iter().find(|grid| grid.1 == kind).map_or("other", |grid| grid.0)
}

/// `motion_in_y` is the place of a velocity in y, if the case has one.
pub fn read(table: &Table, motion_in_y: Option<&str>, settings: &mut Config) -> Result<()> {
    let has_two_ranges =
        table.get("range").is_some_and(|range| range.is_list_of_lists() && range.per_axis(2).is_ok());
    let needed = if motion_in_y.is_some() || has_two_ranges { 2 } else { settings.mesh.dimensions() };
    let dimensions = table.read("dimensions", Entry::count)?.unwrap_or(1).max(needed);
    if let (Some(entry), 2) = (table.get("dimensions"), settings.mesh.dimensions()) {
        settings.velocities.dimensions = Some(entry.count()?);
        entry.verify(settings)?;
    }
    settings.velocities.dimensions = Some(dimensions);
    match motion_in_y {
        Some(place) if dimensions == 2 => {
            rarefy::Solver::new(settings.clone())
                .map_err(|error| Failure::input(format!("{place}: {error}")))?;
        }
        _ => table.get("dimensions").as_ref().unwrap_or(&table.whole).verify(settings)?,
    }

    let grid = table.get("grid");
    settings.velocities.grid = table.read("grid", |entry| entry.choice(&GRIDS))?;
    if let Some(entry) = table.get("range") {
        let ranges = if entry.is_list_of_lists() {
            entry.per_axis(dimensions)?
        } else {
            vec![entry.clone(); dimensions]
        };
        for (axis, range) in ranges.iter().enumerate() {
            settings.velocities.range[axis] = Some(range.range()?);
        }
        entry.verify(settings)?;
    }
    if let Some(entry) = table.get("points") {
        for (axis, points) in entry.per_axis(dimensions)?.iter().enumerate() {
            settings.velocities.points[axis] = Some(points.count()?);
        }
        entry.verify(settings)?;
    }
    grid.map_or(Ok(()), |entry| entry.verify(settings))
}
