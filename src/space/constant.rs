//! First-order upwind cells in any dimension, in plain scalar code. The tests run sweeps and schemes on them, which
//! shows that those need nothing but the interface.

use super::discretisation::Discretisation;
use super::element::{Combination, Element};
use super::half_fluxes::HalfFluxes;
use super::run::{Run, RunValues};
use crate::fluid::{AXES, State};
use crate::geometry::{Block, PerFace};
use crate::runtime::simd::{LANES, Pack, numbers, numbers_mut};

pub(crate) struct Constant(Element);

impl Constant {
    pub fn new(dimensions: usize) -> Self {
        let own = vec![Combination(vec![(0, 1.0)])];
        Self(Element {
            order: 1,
            unknowns: 1,
            face_unknowns: 1,
            mean: vec![1.0],
            face_mean: vec![1.0],
            unit: vec![1.0],
            linear: [(); AXES].map(|()| vec![0.0]),
            points: vec![[0.0; AXES]],
            traces: vec![own.clone(); 2 * dimensions],
            normal_means: vec![own; dimensions],
        })
    }
}

/// One velocity in one cell, with s = τ|v|/Δx along each axis.
struct Balance {
    /// Its index among the numbers of the run.
    number: usize,
    /// a + ν.
    diagonal: f64,
    /// Σ s, and Σ s f_in.
    outflow: f64,
    inflow: f64,
}

/// `update` changes the cell's value, and returns the outgoing trace.
fn pass(run: &Run, mut values: RunValues, mut update: impl FnMut(Balance, &mut f64) -> f64) {
    let Run { block, grid, group, operator, .. } = *run;
    let (count, rows) = (group.size * LANES, grid.rows_of(group));
    for passed in 0..run.cells.len() {
        let local = group.in_order(0, run.cells.len(), passed);
        let cell = run.cells.start + local;
        for k in 0..count {
            let pack = k / LANES % group.len();
            let mut velocity = rows[pack % rows.len()].velocity;
            velocity[0] = grid.velocities_of(group)[pack / rows.len()].0[k % LANES];
            let number = local * count + k;
            let on_face = |axis: usize| if axis == 0 { k } else { number };
            let (mut outflow, mut inflow) = (0.0, 0.0);
            for axis in 0..block.dimensions {
                let speed = operator.tau * velocity[axis].abs() * block.inverse_widths[axis][cell];
                (outflow, inflow) =
                    (outflow + speed, inflow + speed * numbers(values.faces[axis])[on_face(axis)]);
            }
            let diagonal = operator.a + operator.collision_rates.get(cell).unwrap_or(&0.0);
            let trace =
                update(Balance { number, diagonal, outflow, inflow }, &mut numbers_mut(values.cells)[number]);
            (0..block.dimensions).for_each(|axis| numbers_mut(values.faces[axis])[on_face(axis)] = trace);
        }
    }
}

impl Discretisation for Constant {
    fn element(&self) -> &Element {
        &self.0
    }

    fn solve(&self, run: &Run, values: RunValues) {
        pass(run, values, |cell, value| {
            *value = (*value + cell.inflow) / (cell.diagonal + cell.outflow);
            *value
        });
    }

    fn add_response(&self, run: &Run, values: RunValues, _negligible: f64) -> bool {
        pass(run, values, |cell, value| {
            let response = cell.inflow / (cell.diagonal + cell.outflow);
            *value += response;
            response
        });
        true
    }

    fn differentiate(&self, run: &Run, f: &[Pack], values: RunValues) {
        pass(run, values, |cell, value| {
            *value = cell.outflow * numbers(f)[cell.number] - cell.inflow;
            numbers(f)[cell.number]
        });
    }

    fn upwind_fluxes(&self, block: &Block, halves: &HalfFluxes, faces: &mut PerFace<State>) {
        for axis in 0..block.dimensions {
            block.for_cells(axis, |cell, along, face| {
                if along > 0 {
                    faces[axis][face] =
                        halves.at(cell - block.strides[axis], axis)[1] + halves.at(cell, axis)[0];
                }
            });
        }
    }

    fn add_divergence(
        &self,
        block: &Block,
        factor: f64,
        _: Option<&HalfFluxes>,
        faces: &PerFace<State>,
        out: &mut [State],
    ) {
        block.add_divergence(factor, faces, out);
    }

    fn flatten(&self, _axis: usize, _fraction: f64, _values: &mut [State]) {}
}
