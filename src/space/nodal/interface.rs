//! Nodal cells as a [`Discretisation`].

use super::cell::{Nodal, NodalFlux, node_on_line, with_shape};
use super::{explicit, point_values, solve};
use crate::fluid::{State, VARIABLES};
use crate::geometry::{Block, PerFace};
use crate::runtime::simd::{Isa, Pack, dispatch, widen};
use crate::space::discretisation::{Discretisation, Floor, NodalKernels};
use crate::space::element::Element;
use crate::space::half_fluxes::HalfFluxes;
use crate::space::run::{Run, RunValues};
use crate::velocity::Group;

struct NoFlux;

impl NodalFlux<VARIABLES> for NoFlux {
    #[inline(always)]
    fn at(&self, _axis: usize, _node: usize) -> State {
        State::ZERO
    }
}

impl NodalFlux<VARIABLES> for HalfFluxes {
    #[inline(always)]
    fn at(&self, axis: usize, node: usize) -> State {
        let [low, high] = HalfFluxes::at(self, node, axis);
        *low + *high
    }

    #[inline(always)]
    fn is_left_out(&self, node: usize) -> bool {
        self.is_zero(node)
    }
}

impl Discretisation for Nodal {
    fn element(&self) -> &Element {
        &self.element
    }

    fn nodal_kernels(&self) -> Option<&dyn NodalKernels> {
        Some(self)
    }

    fn upwind_fluxes(&self, block: &Block, halves: &HalfFluxes, faces: &mut PerFace<State>) {
        widen!(block.isa, {
            with_shape!(self, NX, NY => {
                upwind_fluxes::<NX, NY, 0>(block, halves, &mut faces[0]);
                if NY > 1 {
                    upwind_fluxes::<NX, NY, 1>(block, halves, &mut faces[1]);
                }
            })
        });
    }

    fn add_divergence(
        &self,
        block: &Block,
        factor: f64,
        inside: Option<&HalfFluxes>,
        faces: &PerFace<State>,
        out: &mut [State],
    ) {
        match inside {
            Some(halves) => self.add_flux_divergence(block, factor, halves, faces, out),
            None => self.add_flux_divergence(block, factor, &NoFlux, faces, out),
        }
    }

    fn flatten(&self, axis: usize, fraction: f64, values: &mut [State]) {
        self.flatten_lines(axis, fraction, values);
    }

    fn has_other_host_points(&self) -> bool {
        self.host_has_gauss_nodes
    }

    fn to_host_points(&self, values: &mut [State]) {
        if self.host_has_gauss_nodes {
            self.transform(&self.basis.to_gauss, values);
        }
    }

    fn to_unknowns(&self, host_points: &mut [State]) {
        if self.host_has_gauss_nodes {
            self.transform(&self.basis.from_gauss, host_points);
        }
    }

    fn scale_toward(&self, isa: Isa, values: &mut [State], fraction: f64, safe: &[State]) {
        point_values::scale_toward(isa, &self.element, values, fraction, safe);
    }

    fn scale_toward_means(&self, isa: Isa, values: &mut [State], fractions: &[f64], means: &[State]) {
        point_values::scale_toward_means(isa, &self.element, values, fractions, means);
    }
}

impl NodalKernels for Nodal {
    fn solve(&self, run: &Run, values: RunValues) {
        with_shape!(self, NX, NY => dispatch!(run.block.isa, V => solve::solve::<V, NX, NY>(&self.basis, run, values)));
    }

    fn add_response(&self, run: &Run, values: RunValues, negligible: f64) -> bool {
        with_shape!(self, NX, NY => dispatch!(run.block.isa, V => {
            solve::add_response::<V, NX, NY>(&self.basis, run, values, negligible)
        }))
    }

    fn differentiate(&self, run: &Run, f: &[Pack], values: RunValues) {
        with_shape!(self, NX, NY => dispatch!(run.block.isa, V => {
            explicit::differentiate::<V, NX, NY>(&self.basis, run, f, values)
        }));
    }

    fn find_negative(
        &self,
        isa: Isa,
        group: &Group,
        f: &[Pack],
        floor: f64,
        densities: &[f64],
        found: &mut [bool],
    ) {
        point_values::find_negative(isa, &self.element, group, f, floor, densities, found);
    }

    fn restore_positivity(&self, isa: Isa, group: &Group, floor: Floor, f: &mut [Pack]) {
        point_values::restore_positivity(isa, &self.element, group, floor, f);
    }
}

#[inline(always)]
fn upwind_fluxes<const NX: usize, const NY: usize, const AXIS: usize>(
    block: &Block,
    halves: &HalfFluxes,
    faces: &mut [State],
) {
    let stride = block.strides[AXIS];
    block.for_cells(
        AXIS,
        #[inline(always)]
        |cell, along, face| {
            for line in 0..if along > 0 { NY } else { 0 } {
                let low = (cell - stride) * NX * NY + node_on_line(NX, AXIS, line, NX - 1);
                let high = cell * NX * NY + node_on_line(NX, AXIS, line, 0);
                faces[face * NY + line] = match halves.is_zero(low) && halves.is_zero(high) {
                    true => State::ZERO,
                    false => halves.at(low, AXIS)[1] + halves.at(high, AXIS)[0],
                };
            }
        },
    );
}
