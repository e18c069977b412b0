//! Puts the Maxwellians that walls and reservoirs emit on the velocity grid.

use std::slice::from_ref;

use super::drift::Drift;
use crate::collision::linear::{Sample, add_maxwellian};
use crate::collision::{Maxwellians, RightSide, Sampling, Term, Weights};
use crate::distribution::{Field, PhaseSpace};
use crate::fluid::NormalMotion;
use crate::geometry::Patch;
use crate::problem::law::Ghost;
use crate::runtime::error::{Number, Result, require};
use crate::runtime::memory::filled;
use crate::runtime::simd::{LANES, Pack};
use crate::space::HalfFluxes;
use crate::transport::{MomentFlux, Transport};
use crate::velocity::Grid;

/// Room for the faces of one patch at a time.
pub(super) struct Emission {
    maxwellians: Maxwellians,
    half_fluxes: HalfFluxes,
    drifts: Vec<Drift>,
    /// Of the molecules that leave by a pressure face.
    leaving: Vec<NormalMotion>,
}

impl Emission {
    pub fn new(phase: PhaseSpace) -> Result<Self> {
        let faces = phase.block().patches.iter().map(|patch| patch.faces.len()).max().unwrap_or(0);
        Ok(Self {
            maxwellians: Maxwellians::new(phase.grid, faces)?,
            half_fluxes: HalfFluxes::new(faces, phase.block().dimensions)?,
            drifts: filled(faces, Drift::NONE)?,
            leaving: filled(faces, NormalMotion::default())?,
        })
    }

    /// Pressure faces are at rest, until [`Self::hold_pressures`].
    pub fn sample(
        &mut self,
        (phase, gamma): (PhaseSpace, f64),
        transport: &mut Transport,
        flux: &mut MomentFlux,
    ) -> Result<()> {
        self.drifts.fill(Drift::NONE);
        for (number, patch) in phase.block().patches.iter().enumerate() {
            require_suitable(phase.grid, patch)?;
            if self.build((phase, gamma), patch, |_| true) {
                self.emit(phase, number, transport, flux);
            }
        }
        Ok(())
    }

    /// Gives each pressure face its [`Drift`], for the `gas` in the cell beside it.
    pub fn hold_pressures(
        &mut self,
        (phase, gamma): (PhaseSpace, f64),
        gas: &Field,
        transport: &mut Transport,
        flux: &mut MomentFlux,
    ) {
        for (number, patch @ Patch { normal, faces, .. }) in phase.block().patches.iter().enumerate() {
            if !faces.iter().any(|face| face.law.holds_pressure()) {
                continue;
            }
            for ((face, drift), leaving) in faces.iter().zip(&mut self.drifts).zip(&mut self.leaving) {
                *drift = Drift::NONE;
                if let Ghost::Pressure(reservoir) = face.law.ghost() {
                    let (state, motion) = gas.leaving(phase, face);
                    (*drift, *leaving) = (Drift::new(state, reservoir.pressure(), *normal, gamma), motion);
                }
            }
            let is_open = |drifts: &[Drift]| drifts.iter().any(|drift| !drift.is_found);
            while is_open(&self.drifts[..faces.len()]) {
                self.build((phase, gamma), patch, is_open);
                for (batch, (faces, drifts)) in
                    faces.chunks(LANES).zip(self.drifts.chunks_mut(LANES)).enumerate()
                {
                    let emitted =
                        self.maxwellians.half_motions(phase.grid, batch, normal.axis, 1 - normal.end);
                    for ((face, drift), emitted) in faces.iter().zip(drifts).zip(emitted) {
                        let Some(reservoir) = face.law.reservoir().filter(|_| !drift.is_found) else {
                            continue;
                        };
                        let motion = self.leaving[face.number] + emitted * reservoir.density;
                        drift.correct(motion.push() / reservoir.pressure() - 1.0);
                    }
                }
            }
            self.build((phase, gamma), patch, |_| true);
            self.emit(phase, number, transport, flux);
        }
    }

    /// Builds the Maxwellians of a patch, in the batches whose drifts are `wanted`. Returns whether it emits any.
    fn build(
        &mut self,
        (phase, gamma): (PhaseSpace, f64),
        Patch { normal, faces, .. }: &Patch,
        wanted: impl Fn(&[Drift]) -> bool + Sync,
    ) -> bool {
        let Some(any) = faces.iter().find_map(|face| face.law.emission()) else { return false };
        let drifts = &self.drifts[..faces.len()];
        self.maxwellians.set_equilibria(faces.len(), |face| {
            drifts[face].emission(faces[face].law.emission().unwrap_or(any), *normal, gamma)
        });
        self.maxwellians.build(phase, Sampling::Conservative, |batch| {
            drifts.chunks(LANES).nth(batch).is_some_and(&wanted)
        });
        true
    }

    /// Hands those that were last built to the sweep and to the flux of moments.
    fn emit(&mut self, phase: PhaseSpace, number: usize, transport: &mut Transport, flux: &mut MomentFlux) {
        let (Self { maxwellians, half_fluxes, .. }, Patch { normal, faces, .. }) =
            (self, &phase.block().patches[number]);
        for (index, group) in
            phase.grid.groups.iter().enumerate().filter(|(_, group)| !group.leaves_by(*normal))
        {
            let out = transport.emission(index, number);
            if phase.grid.format.is_none() {
                RightSide::of([Term::maxwellian(Weights::ONE, maxwellians)]).write(
                    phase,
                    index,
                    0..faces.len(),
                    out,
                );
                continue;
            }
            let mut sample = Sample::EMPTY;
            out.fill(Pack::ZERO);
            for (face, out) in out.chunks_exact_mut(group.size).enumerate() {
                let fraction = maxwellians.parameters[face / LANES].density.0[face % LANES];
                add_maxwellian(phase, group, (maxwellians, face), fraction, &mut sample, out);
            }
        }
        maxwellians.half_fluxes(phase, from_ref(&(0..faces.len())), half_fluxes);
        for (face, emitted) in flux.emitted[number].iter_mut().enumerate() {
            let density = faces[face].law.emission().map_or(0.0, |emission| emission.density);
            *emitted = half_fluxes.at(face, normal.axis)[1 - normal.end] * density;
        }
    }
}

pub(crate) fn require_suitable(grid: &Grid, patch: &Patch) -> Result<()> {
    let (axis, name) = (&grid.axes[patch.normal.axis], patch.normal.name());
    let [low, high] = axis.spec.range.map(Number);
    for face in &patch.faces {
        require!(
            face.law.specular_fraction() == 0.0 || axis.is_symmetric(),
            Input,
            "the {name} side reflects, so the velocity range must be symmetric, but is [{low}, {high}]; \
             set a symmetric one, or leave both range and points open"
        );
        let can_return =
            face.law.wall().is_none() || (axis.nodes[0] < 0.0 && axis.nodes[axis.nodes.len() - 1] > 0.0);
        require!(
            can_return,
            Input,
            "the {name} side is a wall, so the velocity range [{low}, {high}] needs both signs"
        );
    }
    Ok(())
}
