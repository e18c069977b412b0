//! Puts the Maxwellians that walls and reservoirs emit on the velocity grid.

use std::slice::from_ref;

use crate::collision::linear::{Sample, add_maxwellian};
use crate::collision::{Maxwellians, RightSide, Sampling, Term, Weights};
use crate::distribution::PhaseSpace;
use crate::fluid::Equilibrium;
use crate::geometry::Patch;
use crate::runtime::error::{Number, Result, require};
use crate::runtime::simd::{LANES, Pack};
use crate::space::HalfFluxes;
use crate::transport::{MomentFlux, Transport};
use crate::velocity::Grid;

/// Room for the faces of one patch at a time.
pub(super) struct Emission {
    maxwellians: Maxwellians,
    half_fluxes: HalfFluxes,
}

impl Emission {
    pub fn new(phase: PhaseSpace) -> Result<Self> {
        let faces = phase.block().patches.iter().map(|patch| patch.faces.len()).max().unwrap_or(0);
        Ok(Self {
            maxwellians: Maxwellians::new(phase.grid, faces)?,
            half_fluxes: HalfFluxes::new(faces, phase.block().dimensions)?,
        })
    }

    pub fn sample(
        &mut self,
        phase: PhaseSpace,
        transport: &mut Transport,
        flux: &mut MomentFlux,
    ) -> Result<()> {
        let Self { maxwellians, half_fluxes } = self;
        for (number, patch @ Patch { normal, faces, .. }) in phase.block().patches.iter().enumerate() {
            require_suitable(phase.grid, patch)?;
            let Some(any) = faces.iter().find_map(|face| face.law.emission()) else { continue };
            maxwellians.set_equilibria(faces.len(), |face| Equilibrium {
                density: 1.0,
                ..*faces[face].law.emission().unwrap_or(any)
            });
            maxwellians.build(phase, Sampling::Conservative, |batch| batch * LANES < faces.len());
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
                    add_maxwellian(phase, group, (maxwellians, face), 1.0, &mut sample, out);
                }
            }
            maxwellians.half_fluxes(phase, from_ref(&(0..faces.len())), half_fluxes);
            for (face, emitted) in flux.emitted[number].iter_mut().enumerate() {
                let density = faces[face].law.emission().map_or(0.0, |emission| emission.density);
                *emitted = half_fluxes.at(face, normal.axis)[1 - normal.end] * density;
            }
        }
        Ok(())
    }
}

fn require_suitable(grid: &Grid, patch: &Patch) -> Result<()> {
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
