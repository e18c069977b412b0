//! The fields of all cells or nodes, and their CSV form.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use rarefy::{Conserved, Fields, Gas, Points};

use crate::case::Case;
use crate::failure::{Failure, Result};
use crate::flow::Flow;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Row {
    pub position: [f64; 2],
    pub density: f64,
    pub velocity: [f64; 2],
    pub temperature: f64,
    pub pressure: f64,
    /// xx, xy and yy.
    pub stress: [f64; 3],
    pub heat_flux: [f64; 2],
}

impl Row {
    pub fn speed(&self) -> f64 {
        self.velocity[0].hypot(self.velocity[1])
    }

    fn kinetic(fields: &Fields) -> Self {
        let Fields { state, pressure, stress, heat_flux, .. } = *fields;
        let (density, velocity, temperature) = (state.density, state.velocity, state.temperature);
        Self { position: [0.0; 2], density, velocity, temperature, pressure, stress, heat_flux }
    }

    fn equilibrium(gas: &Gas, state: Conserved) -> Self {
        let state = gas.primitive(state);
        let (density, velocity, temperature) = (state.density, state.velocity, state.temperature);
        Self {
            density,
            velocity,
            temperature,
            pressure: density * gas.gas_constant * temperature,
            ..Self::zeroed()
        }
    }
}

/// A name, and how to read its value.
pub type Column = (&'static str, fn(&Row) -> f64);

/// The rows are on the root alone.
pub struct Table {
    pub rows: Vec<Row>,
    pub columns: Vec<Column>,
}

impl Table {
    /// Collective.
    pub fn of_cells(flow: &mut Flow) -> Result<Self> {
        let mesh = flow.solver.mesh();
        let centre = |axis: usize, i: usize| {
            mesh.edges(axis).get(i..i + 2).map_or(0.0, |ends| 0.5 * (ends[0] + ends[1]))
        };
        let width = mesh.cells()[0];
        let centres =
            (0..mesh.cell_count()).map(|cell| [centre(0, cell % width), centre(1, cell / width)]).collect();
        let fields = flow.is_kinetic().then(|| flow.solver.cell_fields());
        Self::gather(flow, centres, fields, &flow.host.cell_means())
    }

    /// Only a DG host in 1D has a table of nodes. Collective.
    pub fn of_nodes(flow: &mut Flow) -> Result<Option<Self>> {
        if flow.case.mesh.dimensions() > 1 || flow.case.settings.points == Points::CellMeans {
            return Ok(None);
        }
        let fields = flow.is_kinetic().then(|| flow.solver.node_fields());
        Self::gather(flow, flow.solver.node_positions(), fields, flow.host.state()).map(Some)
    }

    /// Without kinetic `fields`, the rows come from the host's `states`.
    fn gather(
        flow: &Flow,
        positions: Vec<[f64; 2]>,
        fields: Option<rarefy::Result<Vec<Fields>>>,
        states: &[Conserved],
    ) -> Result<Self> {
        let mut rows: Vec<_> = match flow.world.reduce_status(fields.transpose().map_err(Failure::from))? {
            Some(fields) => fields.iter().map(Row::kinetic).collect(),
            None => states.iter().map(|&state| Row::equilibrium(&flow.case.settings.gas, state)).collect(),
        };
        rows.iter_mut().zip(positions).for_each(|(row, position)| row.position = position);
        Ok(Self { rows: flow.gather(rows), columns: columns(flow.case) })
    }

    /// Each number has the fewest digits that read back as the same double.
    pub fn write_csv(&self, path: &Path) -> Result<()> {
        let write = || -> csv::Result<()> {
            let mut writer = csv::Writer::from_path(path)?;
            writer.write_record(self.columns.iter().map(|column| column.0))?;
            for row in &self.rows {
                writer.serialize(self.columns.iter().map(|column| column.1(row)).collect::<Vec<_>>())?;
            }
            Ok(writer.flush()?)
        };
        write().map_err(|error| Failure::writing(path, error))
    }
}

fn columns(case: &Case) -> Vec<Column> {
    let (has_y, moves_in_y) = (case.mesh.dimensions() == 2, case.velocity_dimensions() == 2);
    let all: [(bool, Column); 11] = [
        (true, ("x", |row| row.position[0])),
        (has_y, ("y", |row| row.position[1])),
        (true, ("density", |row| row.density)),
        (true, ("velocity_x", |row| row.velocity[0])),
        (moves_in_y, ("velocity_y", |row| row.velocity[1])),
        (true, ("temperature", |row| row.temperature)),
        (true, ("pressure", |row| row.pressure)),
        (true, ("stress_xx", |row| row.stress[0])),
        (moves_in_y, ("stress_xy", |row| row.stress[1])),
        (true, ("heat_flux_x", |row| row.heat_flux[0])),
        (moves_in_y, ("heat_flux_y", |row| row.heat_flux[1])),
    ];
    all.into_iter().filter_map(|(is_present, column)| is_present.then_some(column)).collect()
}
