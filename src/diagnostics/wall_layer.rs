//! Whether the cells at a wall resolve its layers of velocity and temperature.
//!
//! Three gradients agree in a resolved layer: that between the wall and the first cell, slip included; that which the
//! load on the wall implies; and that between the first two cells. Their differences count over the first cell, as
//! shares of the whole layer.

use super::{Answer, Face, Tally};
use crate::boundary::Boundary;
use crate::mesh::Side;

/// A layer is measured over this many cells.
const DEPTH: usize = 16;
/// A layer that is weaker than this share of the whole flow's variation does not matter.
const MINOR: f64 = 0.02;
/// The first difference estimates the error of the load.
const GREATEST_ERROR: f64 = 0.07;
/// The second is the layer's roughness. For 2, 3 and 4 nodes: that of an error function whose load is 10% off.
const GREATEST_ROUGHNESS: [f64; 3] = [0.25, 0.9, 1.3];

#[derive(Clone, Copy)]
enum Layer {
    Velocity,
    Temperature,
}

impl Answer<'_> {
    pub(super) fn unresolved_wall_layer(&self, side: Side) -> Option<String> {
        let worst_cell = |layer| {
            // Weighted by the load, so that a singular corner alone draws no warning.
            let (mut defect, mut weight) = (Tally::default(), 0.0);
            for face in self.faces(side) {
                let Some((own, load)) = self.defect(face, layer) else { continue };
                defect.add(face.cell, own * load * face.area);
                weight += load * face.area;
            }
            (defect.sum > weight).then_some(defect.cell)
        };
        let (cell, loads) = match [Layer::Velocity, Layer::Temperature].map(worst_cell) {
            [Some(cell), Some(_)] => (cell, "shear and heat flux"),
            [Some(cell), None] => (cell, "shear"),
            [None, cell] => (cell?, "heat flux"),
        };
        let width = self.width(side.axis(), cell);
        Some(format!(
            "the layer at the {} wall is not resolved near {}, so its {loads} may be far off: the first cell is \
             {width:.2e} thick, or {:.1e} mean free paths; make the cells at this wall thinner (mesh.grading)",
            side.name(),
            self.describe(cell),
            width / self.mean_free_path(cell),
        ))
    }

    /// The greater difference over its bound, and the size of the load.
    fn defect(&self, Face { side, cell, index, boundary, .. }: Face, layer: Layer) -> Option<(f64, f64)> {
        let Boundary::Wall { temperature, velocity, accommodation } = boundary else { return None };
        let (axis, gas, inward) = (side.axis(), &self.config.gas, if side.end() == 0 { 1 } else { -1 });
        let nth = |k: usize| cell.wrapping_add_signed(inward * (k * self.space.step(axis)) as isize);
        let (sliding, wall_theta) = (velocity[1 - axis], gas.gas_constant * temperature);
        let from_wall = |k: usize| match layer {
            Layer::Velocity => self.flow(nth(k))[2 - axis] - sliding,
            Layer::Temperature => self.theta(nth(k)) - wall_theta,
        };
        let (flux, [viscosity, conductivity]) =
            (self.net[axis][index] * (-inward as f64 / self.dt), self.diffusivities(cell));
        // The slip length and the jump length are in ε√θ, at full accommodation.
        let (load, coefficient, slip_length, scale) = match layer {
            Layer::Velocity => (flux[2 - axis], viscosity, 1.45, self.sound_speed(cell)),
            Layer::Temperature => {
                (flux[3] - flux[2 - axis] * sliding, conductivity, 2.3, self.theta(cell).max(wall_theta))
            }
        };
        let depth = self.space.cells[axis].min(DEPTH);
        let size = (0..depth).map(|k| from_wall(k).abs()).fold(0.0, f64::max);
        if depth < 2
            || accommodation == 0.0
            || size
                < MINOR
                    * scale
                    * self
                        .history
                        .extent
                        .amplitude(gas.gamma)
                        .clamp(MINOR * self.history.amplitude.min(1.0), 1.0)
        {
            return None;
        }
        let [first, second] = [0, 1].map(|k| self.width(axis, nth(k)));
        let slip = slip_length * self.mean_free_path(cell) * (2.0 - accommodation) / accommodation;
        let gradient = from_wall(0) / (0.5 * first + slip);
        let error = 0.5 * (load / coefficient - gradient).abs() / GREATEST_ERROR;
        let next_gradient = (from_wall(1) - from_wall(0)) / (0.5 * (first + second));
        let roughness = (next_gradient - gradient).abs() / GREATEST_ROUGHNESS[self.space.order - 2];
        // Where the slip is longer than a cell, the gradients differ for a physical reason.
        let continuum = (first / (first + slip)).powi(2);
        Some((
            continuum * error.max(roughness) * first / size,
            load.abs().max(coefficient * next_gradient.abs()),
        ))
    }
}
