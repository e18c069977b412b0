//! The incoming traces, from the outgoing ones. A zero gradient needs the cell itself, so the sweep supplies that.
//!
//! Maxwell's wall returns (1 − α) f(v′) + ρ_w M_w, where v′ is the mirrored velocity, α the accommodation, and ρ_w
//! makes the discrete mass flux zero.

use super::increment::tolerance;
use super::traces::{Outgoing, Traces};
use crate::distribution::{PhaseSpace, add_scaled};
use crate::geometry::{BoundaryFace, Patch};
use crate::problem::law::Law;
use crate::problem::mesh::Normal;
use crate::runtime::error::Result;
use crate::runtime::link::{Connection, Faces};
use crate::runtime::simd::{LANES, Lanes, Pack, dispatch, numbers, numbers_mut, packs_of};
use crate::space::MAX_FACE_UNKNOWNS;
use crate::velocity::Group;

/// The groups that leave by faces with this normal, with their numbers.
fn leaving(phase: PhaseSpace<'_>, normal: Normal) -> impl Iterator<Item = (usize, &Group)> {
    phase.grid.groups.iter().enumerate().filter(move |(_, group)| group.leaves_by(normal))
}

fn entering(phase: PhaseSpace<'_>, normal: Normal) -> impl Iterator<Item = (usize, &Group)> {
    leaving(phase, normal.opposite())
}

/// Sets the incoming traces that do not depend on the gas inside, and drops the changes that an aborted sweep left.
pub(super) fn set_prescribed(phase: PhaseSpace, traces: &mut Traces) {
    let face_unknowns = phase.space.element.face_unknowns;
    for (group, patches) in phase.grid.groups.iter().zip(&mut traces.incoming) {
        for (patch, incoming) in phase.block().patches.iter().zip(patches) {
            if incoming.pending.contains(&true) {
                incoming.change.fill(Pack::ZERO);
                incoming.pending.fill(false);
            }
            for (face, trace) in
                patch.faces.iter().zip(incoming.values.chunks_exact_mut(face_unknowns * group.size))
            {
                let emission = &incoming.emission[face.number * group.size..][..group.size];
                match face.law {
                    Law::Inflow(_) => {
                        trace.chunks_exact_mut(group.size).for_each(|trace| trace.copy_from_slice(emission))
                    }
                    Law::Vacuum => trace.fill(Pack::ZERO),
                    Law::Periodic | Law::Neighbour | Law::Outflow | Law::Symmetry | Law::Wall { .. } => {}
                }
            }
        }
    }
}

pub(super) struct BoundaryLaws {
    /// For each neighbour side, the traces of one group after another.
    buffers: Faces,
}

impl BoundaryLaws {
    pub fn new(phase: PhaseSpace) -> Result<Self> {
        // Both directions get the longer of the two lengths, so that hosts need only one.
        let length = |patch: &Patch| {
            let packs = |normal| leaving(phase, normal).map(|(_, group)| group.size).sum::<usize>();
            let per_face =
                phase.space.element.face_unknowns * packs(patch.normal).max(packs(patch.normal.opposite()));
            if patch.connection == Connection::Neighbour { LANES * per_face * patch.faces.len() } else { 0 }
        };
        Ok(Self { buffers: phase.block().exchange_buffers(length)? })
    }

    /// Brings the incoming traces up to date. Returns whether any changed by more than is negligible; those changes
    /// are left pending.
    pub async fn apply(
        &mut self,
        phase: PhaseSpace<'_>,
        densities: &[f64],
        traces: &mut Traces,
    ) -> Result<bool> {
        self.exchange(phase, &traces.outgoing).await?;
        let mut has_changed = false;
        for face in phase.block().boundary_faces() {
            if is_due(phase, face, &traces.outgoing) {
                has_changed |= self.update_face(phase, face, tolerance(phase) * densities[face.cell], traces);
            }
        }
        traces.outgoing.iter_mut().flatten().for_each(|outgoing| outgoing.has_changed.fill(false));
        Ok(has_changed)
    }

    async fn exchange(&mut self, phase: PhaseSpace<'_>, outgoing: &[Vec<Outgoing>]) -> Result<()> {
        for patch in phase.block().patches.iter().filter(|patch| patch.connection == Connection::Neighbour) {
            let mut buffer = self.buffers.outgoing(patch.normal.side());
            for (index, _) in leaving(phase, patch.normal) {
                let values = numbers(&outgoing[index][patch.normal.side()].values);
                let (own, rest) = buffer.split_at_mut(values.len());
                own.copy_from_slice(values);
                buffer = rest;
            }
        }
        phase.block().link.exchange(&mut self.buffers).await
    }

    fn update_face(
        &self,
        phase: PhaseSpace,
        face: &BoundaryFace,
        negligible: f64,
        traces: &mut Traces,
    ) -> bool {
        let (wall_densities, mut received, mut has_changed) = (wall_densities(phase, face, traces), 0, false);
        for (index, group) in entering(phase, face.normal) {
            let incoming = &mut traces.incoming[index][face.patch];
            let packs =
                packs_of(phase.space.element.face_unknowns * group.size, face.number..face.number + 1);
            let wanted = &mut incoming.change[packs.clone()];
            match face.law {
                Law::Periodic => {
                    wanted.copy_from_slice(
                        &traces.outgoing[index][face.normal.opposite().side()].values[packs.clone()],
                    );
                }
                Law::Neighbour => {
                    let buffer = &self.buffers.incoming(face.patch)[received..];
                    numbers_mut(wanted).copy_from_slice(&buffer[packs_of(LANES, packs.clone())]);
                    received += LANES * incoming.values.len();
                }
                Law::Symmetry | Law::Wall { .. } => {
                    let specular = face.law.specular_fraction();
                    if let Some(mirror) =
                        phase.grid.mirror(group, face.normal.axis).filter(|_| specular > 0.0)
                    {
                        add_scaled(
                            phase.isa(),
                            wanted,
                            specular,
                            &traces.outgoing[mirror][face.patch].values[packs.clone()],
                        );
                    }
                    for (wanted, density) in
                        wanted.chunks_exact_mut(group.size).zip(wall_densities).filter(|_| specular < 1.0)
                    {
                        add_scaled(
                            phase.isa(),
                            wanted,
                            density,
                            &incoming.emission[face.number * group.size..],
                        );
                    }
                }
                Law::Outflow | Law::Inflow(_) | Law::Vacuum => continue,
            }
            incoming.pending[face.number] =
                adopt(phase, group, wanted, &mut incoming.values[packs], negligible);
            has_changed |= incoming.pending[face.number];
        }
        has_changed
    }
}

/// Whether what a face's law reads may have changed.
fn is_due(phase: PhaseSpace, face: &BoundaryFace, outgoing: &[Vec<Outgoing>]) -> bool {
    let has_changed = |normal, patch: usize| {
        leaving(phase, normal).any(|(index, _)| outgoing[index][patch].has_changed[face.number])
    };
    match face.law {
        Law::Neighbour => true,
        Law::Periodic => has_changed(face.normal.opposite(), face.normal.opposite().side()),
        Law::Symmetry | Law::Wall { .. } => has_changed(face.normal, face.patch),
        Law::Outflow | Law::Inflow(_) | Law::Vacuum => false,
    }
}

/// ρ_w at each unknown of a face.
fn wall_densities(phase: PhaseSpace, face: &BoundaryFace, traces: &Traces) -> [f64; MAX_FACE_UNKNOWNS] {
    let (axis, count, mut arriving) =
        (face.normal.axis, phase.space.element.face_unknowns, [0.0; MAX_FACE_UNKNOWNS]);
    if face.law.accommodation() == 0.0 {
        return arriving;
    }
    for (index, group) in leaving(phase, face.normal) {
        for (k, flux) in arriving.iter_mut().enumerate().take(count) {
            *flux -= mass_flux(
                phase,
                group,
                axis,
                &traces.outgoing[index][face.patch].values[(face.number * count + k) * group.size..],
            );
        }
    }
    let of_emission = |(index, group): (usize, &Group)| {
        mass_flux(
            phase,
            group,
            axis,
            &traces.incoming[index][face.patch].emission[face.number * group.size..],
        )
    };
    let emitted: f64 = entering(phase, face.normal).map(of_emission).sum();
    arriving.map(|flux| face.law.accommodation() * flux / emitted)
}

fn mass_flux(phase: PhaseSpace, group: &Group, axis: usize, f: &[Pack]) -> f64 {
    let (powers, rows) = (phase.grid.powers_of(group), phase.grid.rows_of(group));
    let lanes = dispatch!(phase.isa(), V => {
        let mut sum = V::zero();
        for (x, column) in powers.iter().zip(f.chunks_exact(rows.len())) {
            let mut column_sum = V::zero();
            for (row, f) in rows.iter().zip(column) {
                column_sum = V::load(f).mul_add(V::splat(if axis == 0 { row.weight } else { row.first[axis] }), column_sum);
            }
            sum = column_sum.mul_add(V::load(&x[usize::from(axis == 0)]), sum);
        }
        sum.pack()
    });
    lanes.0.iter().sum()
}

/// Makes `wanted` the trace of a face and leaves the change in its place, for each velocity at which that is not
/// negligible. Returns whether there was any.
fn adopt(phase: PhaseSpace, group: &Group, wanted: &mut [Pack], trace: &mut [Pack], negligible: f64) -> bool {
    let (powers, rows, distributions) =
        (phase.grid.powers_of(group), phase.grid.rows_of(group), &phase.grid.distributions);
    let (length, size) = (group.len(), group.size);
    dispatch!(phase.isa(), V => {
        let (negligible, mut largest) = (V::splat(negligible), V::zero());
        for (wanted, trace) in wanted.chunks_exact_mut(size).zip(trace.chunks_exact_mut(size)) {
            for (p, x) in powers.iter().enumerate() {
                for (r, row) in rows.iter().enumerate() {
                    let (mut at, mut change) = (p * rows.len() + r, V::zero());
                    // h counts too: left with its own trace for an inflow, it would grow unseen.
                    for (k, distribution) in distributions.iter().enumerate() {
                        let own = V::load(&wanted[k * length + at]) - V::load(&trace[k * length + at]);
                        change = change.max(own.abs() * distribution.scale);
                    }
                    let mass = change * V::load(&x[0]) * row.weight;
                    largest = largest.max(mass);
                    while at < size {
                        let new = negligible.if_below(mass, V::load(&wanted[at]), V::load(&trace[at]));
                        (wanted[at], trace[at]) = ((new - V::load(&trace[at])).pack(), new.pack());
                        at += length;
                    }
                }
            }
        }
        negligible.any_below(largest)
    })
}
