//! How much of the host's flux replaces the ideal kinetic one: all of it in dense gas, none in free flight.

use super::{MOST_COLLISIONS, Setting};
use crate::boundary::{Boundaries, Boundary};
use crate::collision::Frame;
use crate::error::Result;
use crate::memory::filled;
use crate::numerics::join::Joiner;
use crate::numerics::slopes::{larger, smaller};
use crate::numerics::space::{PerFace, Space};
use crate::simd::{LANES, Lanes, Pack, dispatch, numbers, numbers_mut};
use crate::state::Conserved;

/// The 4 in w = 1/(1 + 4 n² λ/h). With 2, order 3 is unstable; with 8, finite volumes at a Courant number of 1 are.
const STABILITY: f64 = 4.0;

/// The kinetic share over the host's, in a cell with this Knudsen number λ/h.
#[inline(always)]
fn kinetic_ratio(space: &Space, knudsen: f64) -> f64 {
    STABILITY * (space.order * space.order) as f64 * knudsen
}

pub(super) fn weight(space: &Space, knudsen: f64) -> f64 {
    1.0 / (1.0 + kinetic_ratio(space, knudsen))
}

/// Where the host has all the weight, its answer stands as long as it is a gas.
#[inline(always)]
pub(super) fn guard_share(share: f64, weight: f64) -> f64 {
    if weight > 0.999 { 1e-10 } else { share }
}

pub(super) struct Blend {
    pub weights: Vec<f64>,
    /// Cells where the kinetic share is below the tolerance, and is dropped.
    pub continuum: Vec<bool>,
    face_weights: PerFace<f64>,
    /// The host's flux less that of the Maxwellians, over the step.
    correction: PerFace<Conserved>,
    paths: Vec<Pack>,
    joiner: Joiner<f64>,
}

impl Blend {
    pub fn new(space: &Space, boundaries: &Boundaries) -> Result<Self> {
        Ok(Self {
            weights: space.per_cell(0.0)?,
            continuum: space.per_cell(false)?,
            face_weights: space.per_face(1, 0.0)?,
            correction: space.per_face(1, Conserved::ZERO)?,
            paths: filled(space.node_count().div_ceil(LANES), Pack::ZERO)?,
            joiner: Joiner::new(space, boundaries, 1)?,
        })
    }

    pub async fn weigh(
        &mut self,
        setting: &Setting,
        frames: &[Frame],
        times: &[Pack],
        gain: &[Conserved],
    ) -> Result<()> {
        let (space, Self { weights, continuum, face_weights, paths, joiner, .. }) = (&setting.space, self);
        dispatch!(space.isa, V => {
            for ((path, frame), time) in paths.iter_mut().zip(frames).zip(times) {
                *path = (V::load(time) * V::load(&frame.theta).sqrt()).pack();
            }
        });
        for (cell, paths) in numbers(paths)[..space.node_count()].chunks_exact(space.nodes).enumerate() {
            let knudsen = paths.iter().copied().fold(0.0, larger) / space.smallest_width(cell);
            let has_source = || {
                gain.get(cell * space.nodes..(cell + 1) * space.nodes)
                    .is_some_and(|gain| gain.iter().any(|gain| gain[0] != 0.0))
            };
            continuum[cell] =
                kinetic_ratio(space, knudsen) < setting.config.continuum_tolerance && !has_source();
            weights[cell] = if continuum[cell] { 1.0 } else { weight(space, knudsen) };
        }
        let meet = |axis: usize, face: usize, low, high| face_weights[axis][face] = smaller(low, high);
        // Few hosts have a condition for a vacuum, so their flux does not count there.
        let beyond = |side, row: usize, _, inner| {
            if setting.config.boundaries.side(side)[row] == Boundary::Vacuum { 0.0 } else { inner }
        };
        joiner.join(setting.block(), |_, cell, _, _| weights[cell], beyond, meet).await
    }

    /// In continuum cells f is the Maxwellian, so that their kinetic and ideal fluxes cancel, swept or not.
    pub fn force_equilibrium(&self, space: &Space, collisions: &mut [Pack]) {
        for (nodes, _) in numbers_mut(collisions)
            .chunks_exact_mut(space.nodes)
            .zip(&self.continuum)
            .filter(|(_, dense)| **dense)
        {
            nodes.fill(MOST_COLLISIONS);
        }
    }

    /// Takes in the Maxwellians' fluxes at the start of the step, acting for `duration`.
    pub fn start_correction(&mut self, space: &Space, duration: f64, fluxes: &PerFace<Conserved>) {
        self.correction.iter_mut().for_each(|faces| faces.fill(Conserved::ZERO));
        self.finish_correction(space, duration, fluxes);
    }

    /// Takes in those at its end.
    pub fn finish_correction(&mut self, space: &Space, duration: f64, fluxes: &PerFace<Conserved>) {
        space.add_face_means(-duration, fluxes, &mut self.correction);
    }

    pub fn add_host_fluxes(&mut self, fluxes: &PerFace<Conserved>) {
        for (correction, fluxes) in self.correction.iter_mut().zip(fluxes) {
            correction.iter_mut().zip(fluxes).for_each(|(correction, flux)| *correction += *flux);
        }
    }

    pub fn add_weighted_correction(&self, net: &mut PerFace<Conserved>) {
        for axis in 0..2 {
            for ((net, correction), weight) in
                net[axis].iter_mut().zip(&self.correction[axis]).zip(&self.face_weights[axis])
            {
                *net += *correction * *weight;
            }
        }
    }
}
