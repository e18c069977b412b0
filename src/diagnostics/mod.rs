//! Warnings where the answer is not resolved. Each judges the state after the last step when it is asked for, so
//! that steps pay next to nothing. `docs/warnings.md` has the criteria.

mod extent;
mod history;
mod open_sides;
mod slow_molecules;
mod viscosity;
mod wall_layer;

pub(crate) use extent::Extent;
pub(crate) use history::History;

use crate::boundary::Boundary;
use crate::config::Config;
use crate::field::HalfFluxes;
use crate::gas::Model;
use crate::mesh::Side;
use crate::numerics::space::{PerFace, Space};
use crate::state::Conserved;
use crate::velocity::Grid;

/// A flow that varies by less than this share of its state is uniform but for round-off.
const UNIFORM: f64 = 1e-9;

/// One block after a step.
pub(crate) struct Answer<'a> {
    pub config: &'a Config,
    pub space: &'a Space,
    pub history: &'a History,
    /// The state at the nodes, its cell means, and ε at the nodes.
    pub q: &'a [Conserved],
    pub means: &'a [Conserved],
    pub collision_times: &'a [f64],
    /// What passed each face in the last step, and whether that is known inside the block too.
    pub net: &'a PerFace<Conserved>,
    pub net_is_whole: bool,
    pub dt: f64,
    /// How long the run has lasted.
    pub duration: f64,
}

/// A face on a side of the domain.
#[derive(Clone, Copy)]
struct Face {
    side: Side,
    row: usize,
    cell: usize,
    /// Among the faces across the side's axis.
    index: usize,
    area: f64,
    boundary: Boundary,
}

impl Answer<'_> {
    /// `half_fluxes` are those of f at the nodes.
    pub fn warnings(&self, grid: &Grid, half_fluxes: &HalfFluxes) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.space.cell_count == 0 || self.history.amplitude < UNIFORM {
            return warnings;
        }
        for side in self.space.sides() {
            warnings.extend(self.unresolved_wall_layer(side));
            warnings.extend(self.feeding_outflow(side, half_fluxes));
            warnings.extend(self.slack_reservoir(side));
        }
        warnings.extend(self.numerical_viscosity());
        let axes = grid.axes.iter().enumerate().take(self.space.dimensions);
        warnings
            .extend(axes.filter_map(|(index, axis)| self.missing_slow_molecules(index, axis, half_fluxes)));
        warnings
    }

    fn faces(&self, side: Side) -> impl Iterator<Item = Face> {
        self.config.boundaries.side(side).iter().enumerate().map(move |(row, &boundary)| {
            let (cell, index) = self.space.on_side(side, row);
            Face { side, row, cell, index, area: self.area(side.axis(), cell), boundary }
        })
    }

    /// Density, velocity and pressure.
    fn flow(&self, cell: usize) -> Conserved {
        self.means[cell].to_flow(self.config.gas.gamma)
    }

    /// The mass that the molecules of a cell carry toward the low and the high end of `axis`.
    fn mass_fluxes(&self, half_fluxes: &HalfFluxes, axis: usize, cell: usize) -> [f64; 2] {
        let nodes = || {
            half_fluxes.along(axis)[cell * self.space.nodes..][..self.space.nodes].iter().zip(self.space.mean)
        };
        [0, 1].map(|end| nodes().map(|(halves, weight)| halves[end][0] * weight).sum::<f64>().abs())
    }

    fn theta(&self, cell: usize) -> f64 {
        (self.config.gas.gamma - 1.0) * self.means[cell].specific_heat_content()
    }

    fn sound_speed(&self, cell: usize) -> f64 {
        (self.config.gas.gamma * self.theta(cell)).sqrt()
    }

    fn collision_time(&self, cell: usize) -> f64 {
        let nodes = self.space.nodes;
        self.collision_times[cell * nodes..][..nodes]
            .iter()
            .zip(self.space.mean)
            .map(|(time, weight)| time * weight)
            .sum()
    }

    fn mean_free_path(&self, cell: usize) -> f64 {
        self.collision_time(cell) * self.theta(cell).sqrt()
    }

    /// The viscosity μ, and the conductivity κ that multiplies the gradient of θ.
    fn diffusivities(&self, cell: usize) -> [f64; 2] {
        let (gas, relaxed) = (&self.config.gas, self.collision_time(cell) * self.flow(cell)[3]);
        let (viscosity, prandtl) = match gas.model {
            Model::Bgk => (relaxed, 1.0),
            Model::Shakhov { prandtl } => (relaxed, prandtl),
            Model::EsBgk { prandtl } => (relaxed * prandtl, prandtl),
        };
        [viscosity, viscosity * gas.gamma / ((gas.gamma - 1.0) * prandtl)]
    }

    fn width(&self, axis: usize, cell: usize) -> f64 {
        self.space.widths[axis][self.space.place(cell)[axis]]
    }

    /// Of a cell's faces across `axis`.
    fn area(&self, axis: usize, cell: usize) -> f64 {
        (0..self.space.dimensions)
            .filter(|&other| other != axis)
            .map(|other| self.width(other, cell))
            .product()
    }

    fn volume(&self, cell: usize) -> f64 {
        self.area(0, cell) * self.width(0, cell)
    }

    fn mass(&self) -> f64 {
        self.means.iter().enumerate().map(|(cell, mean)| mean[0] * self.volume(cell)).sum()
    }

    fn describe(&self, cell: usize) -> String {
        let position = self.space.position(cell, [0.0; 2]);
        let named = ["x", "y"].iter().zip(position).take(self.space.dimensions);
        named.map(|(name, at)| format!("{name} = {at:.4e}")).collect::<Vec<_>>().join(", ")
    }
}

/// A sum of contributions, and the cell of the greatest.
#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    greatest: f64,
    cell: usize,
}

impl Tally {
    fn add(&mut self, cell: usize, value: f64) {
        self.sum += value;
        if value > self.greatest {
            (self.greatest, self.cell) = (value, cell);
        }
    }
}
