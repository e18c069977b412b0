//! The interface of a discretisation in space. Its methods take many cells at once, so a dynamic call costs nothing.

use super::element::Element;
use super::half_fluxes::HalfFluxes;
use super::run::{Run, RunValues};
use crate::fluid::State;
use crate::geometry::{Block, PerFace};
use crate::runtime::simd::{Isa, Pack};
use crate::velocity::Group;

/// The least that f may be in a cell.
#[derive(Clone, Copy)]
pub(crate) struct Floor {
    pub value: f64,
    /// Whether a cell mean below it rises. Otherwise it stays, and the rest of the cell takes its sign.
    pub lifts_means: bool,
}

/// What a discretisation does with states and their fluxes.
pub(crate) trait Discretisation: Send + Sync {
    fn element(&self) -> &Element;

    /// None for linear cells, whose kernels take one cell at a time.
    fn nodal_kernels(&self) -> Option<&dyn NodalKernels> {
        None
    }

    /// Sets the flux at the unknowns of each inner face to the sum of what its two cells send.
    fn upwind_fluxes(&self, block: &Block, halves: &HalfFluxes, faces: &mut PerFace<State>);

    /// Adds `factor` times the divergence of a flux that is given on the faces, and inside the cells unless it is zero.
    /// With `inside`, the inner faces are its [upwind fluxes](Self::upwind_fluxes).
    fn add_divergence(
        &self,
        block: &Block,
        factor: f64,
        inside: Option<&HalfFluxes>,
        faces: &PerFace<State>,
        out: &mut [State],
    );

    /// Moves one cell by `fraction` of the way to its means along `axis`.
    fn flatten(&self, axis: usize, fraction: f64, values: &mut [State]);

    /// For a host with as many points as a cell has unknowns: whether they differ, and the maps between them.
    fn has_other_host_points(&self) -> bool {
        false
    }

    fn to_host_points(&self, _values: &mut [State]) {}

    fn to_unknowns(&self, _host_points: &mut [State]) {}

    /// The scaling limiter: each cell moves toward the same cell of `safe`, until its nodes keep `fraction` of that.
    fn scale_toward(&self, isa: Isa, values: &mut [State], fraction: f64, safe: &[State]);

    /// The same toward each cell's mean, with a fraction for each cell.
    fn scale_toward_means(&self, isa: Isa, values: &mut [State], fractions: &[f64], means: &[State]);
}

/// What cells whose unknowns are values at nodes do with f.
pub(crate) trait NodalKernels {
    /// Solves (a + ν + τ v·∇) f = r in upwind order, and replaces r by f.
    fn solve(&self, run: &Run, values: RunValues);

    /// Adds to f its response to a change of the incoming traces. A velocity whose change carries less mass than
    /// `negligible` ends here. Returns whether any went on.
    fn add_response(&self, run: &Run, values: RunValues, negligible: f64) -> bool;

    /// Sets `values.cells` to τ v·∇f, for the `f` of the same cells.
    fn differentiate(&self, run: &Run, f: &[Pack], values: RunValues);

    /// Notes for each cell whether f is anywhere below `floor` times its density.
    fn find_negative(
        &self,
        isa: Isa,
        group: &Group,
        f: &[Pack],
        floor: f64,
        densities: &[f64],
        found: &mut [bool],
    );

    /// In one cell, scales each velocity at which f is below `floor` toward its mean, until all has the mean's sign.
    fn restore_positivity(&self, isa: Isa, group: &Group, floor: Floor, f: &mut [Pack]);
}
