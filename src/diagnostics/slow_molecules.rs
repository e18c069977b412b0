//! Whether the velocity grid is fine enough for what is left in a vessel that drains.

use super::Answer;
use crate::boundary::Boundary;
use crate::field::HalfFluxes;
use crate::mesh::Side;
use crate::velocity::Axis;

/// In equilibrium the mean of |v| is 0.8√θ. Below this, the fast molecules have left.
const DRAINED: f64 = 0.3;
/// With a mean of |v| this near the least of the grid, nearly all the gas has that one speed.
const UNRESOLVED: f64 = 1.5;
/// Below this share of its first density, the gas beside a vacuum may be mere round-off, which has any speed.
const EMPTIED: f64 = 1e-6;

impl Answer<'_> {
    /// The slowest molecules leave last. Once those of the grid are all that is left, they leave far too soon.
    pub(super) fn missing_slow_molecules(
        &self,
        index: usize,
        axis: &Axis,
        half_fluxes: &HalfFluxes,
    ) -> Option<String> {
        let mean = |per_volume: &dyn Fn(usize) -> f64| {
            (0..self.space.cell_count).map(|cell| per_volume(cell) * self.volume(cell)).sum::<f64>()
                / self.mass()
        };
        let speed = mean(&|cell| self.mass_fluxes(half_fluxes, index, cell).iter().sum());
        let spread = mean(&|cell| self.means[cell][0] * self.theta(cell).sqrt());
        let slowest = axis.nodes.iter().map(|v| v.abs()).filter(|&v| v > 0.0).fold(f64::INFINITY, f64::min);
        // Cells that are left to the host hold no f, and gas that collides makes new slow molecules.
        let is_free =
            (0..self.space.cell_count).all(|cell| self.mean_free_path(cell) > self.width(index, cell));
        let length = self.history.extent.position[index].width();
        let is_emptied = |side: &Side| {
            let before = &self.history.initial_sides[*side as usize];
            self.faces(*side).all(|face| {
                face.boundary == Boundary::Vacuum && self.means[face.cell][0] < EMPTIED * before[face.row][0]
            })
        };
        let has_one_speed = speed < DRAINED * spread && speed < UNRESOLVED * slowest;
        let has_left = slowest * self.duration > length && Side::ALL[2 * index..][..2].iter().any(is_emptied);
        (is_free && (has_one_speed || has_left)).then(|| {
            format!(
                "the gas that is left is slower in {} than the slowest velocity of the grid, {slowest:.2e}, so it \
                 leaves too soon; set velocity.grid = \"half-range\" with more velocity.points, until the slowest is \
                 well below {:.2e}",
                ["x", "y"][index],
                length / self.duration,
            )
        })
    }
}
