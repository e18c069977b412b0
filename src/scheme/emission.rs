//! Puts the Maxwellians that walls and reservoirs emit on the velocity grid.

use std::slice::from_ref;

use crate::collision::{Maxwellians, RightSide, Sampling, Term, Weights};
use crate::distribution::PhaseSpace;
use crate::geometry::Patch;
use crate::runtime::error::{Number, Result, require};
use crate::runtime::simd::LANES;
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
            maxwellians.set_equilibria(faces.len(), |face| *faces[face].law.emission().unwrap_or(any));
            maxwellians.build(phase, Sampling::Conservative, |batch| batch * LANES < faces.len());
            let values = RightSide::of([Term::maxwellian(Weights::ONE, maxwellians)]);
            for (index, _) in
                phase.grid.groups.iter().enumerate().filter(|(_, group)| !group.leaves_by(*normal))
            {
                values.write(phase, index, 0..faces.len(), transport.emission(index, number));
            }
            maxwellians.half_fluxes(phase, from_ref(&(0..faces.len())), half_fluxes);
            for (face, emitted) in flux.emitted[number].iter_mut().enumerate() {
                *emitted = half_fluxes.at(face, normal.axis)[1 - normal.end];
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
