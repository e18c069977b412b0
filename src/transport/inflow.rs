//! What enters a block, given what leaves it.

use super::edge::Outflow;
use super::sweep::settled;
use super::{Domain, Transport};
use crate::boundary::Boundary;
use crate::error::Result;
use crate::field::{add_scaled, packs_of};
use crate::mesh::Side;
use crate::simd::{Lanes, Pack, dispatch, numbers, numbers_mut};
use crate::velocity::Group;

impl Transport {
    /// The emissions of one group on the side where it enters along `axis`: one node for each face.
    pub fn emissions(&mut self, group: usize, axis: usize) -> &mut [Pack] {
        &mut self.streams[group].inflow[axis].emission
    }

    /// Sets the inflows that are known beforehand.
    pub(super) fn admit_reservoirs(&mut self, domain: Domain) {
        for (group, stream) in domain.grid.groups.iter().zip(&mut self.streams) {
            let size = domain.grid.distributions * group.len();
            for (axis, inflow) in stream.inflow.iter_mut().enumerate().take(domain.space.dimensions) {
                let boundaries = domain.boundaries.side(group.entry(axis));
                for (k, line) in inflow.values.chunks_exact_mut(size).enumerate() {
                    let face = k / domain.space.lines;
                    match boundaries[face] {
                        Boundary::Inflow(_) => {
                            line.copy_from_slice(&inflow.emission[packs_of(size, face..face + 1)])
                        }
                        Boundary::Vacuum => line.fill(Pack::ZERO),
                        _ => {}
                    }
                }
            }
        }
    }

    pub(super) async fn exchange_outflows(&mut self, domain: Domain<'_>) -> Result<()> {
        for side in domain.space.sides().filter(|&side| domain.boundaries.is(side, Boundary::Neighbour)) {
            let mut buffer = self.faces.outgoing::<f64>(side);
            for (_, outflow) in leaving(domain, &self.outflows, side) {
                let values = numbers(&outflow.values);
                let (own, rest) = buffer.split_at_mut(values.len());
                own.copy_from_slice(values);
                buffer = rest;
            }
        }
        domain.link.exchange(&mut self.faces).await
    }

    /// Derives the inflows from the outflows that moved. Returns whether any changed by more than is negligible;
    /// those changes are left pending.
    pub(super) fn derive_inflows(&mut self, domain: Domain, scales: &[f64]) -> bool {
        let Domain { space, grid, boundaries, .. } = domain;
        let mut unsettled = false;
        for side in space.sides() {
            let axis = side.axis();
            for (face, boundary) in boundaries.side(side).iter().enumerate() {
                let moved =
                    |side| leaving(domain, &self.outflows, side).any(|(_, outflow)| outflow.moved[face]);
                let is_due = match boundary {
                    Boundary::Neighbour => true,
                    Boundary::Periodic => moved(side.opposite()),
                    Boundary::Symmetry | Boundary::Wall { .. } => moved(side),
                    Boundary::Outflow | Boundary::Inflow(_) | Boundary::Vacuum => false,
                };
                if !is_due {
                    continue;
                }
                let emitted = self.wall_densities(domain, side, face);
                let negligible = settled(domain) * scales[space.on_side(side, face).0];
                let mut received = 0;
                for (index, group) in
                    grid.groups.iter().enumerate().filter(|(_, group)| group.entry(axis) == side)
                {
                    let (size, inflow) =
                        (grid.distributions * group.len(), &mut self.streams[index].inflow[axis]);
                    let packs = packs_of(space.lines * size, face..face + 1);
                    let wanted = &mut inflow.change[packs.clone()];
                    match boundary {
                        Boundary::Periodic => {
                            wanted.copy_from_slice(&self.outflows[index][axis].values[packs.clone()])
                        }
                        Boundary::Neighbour => {
                            let wanted = numbers_mut(wanted);
                            wanted.copy_from_slice(
                                &self.faces.incoming(side)[received + face * wanted.len()..][..wanted.len()],
                            );
                            received += numbers(&inflow.values).len();
                        }
                        _ => {
                            let mirrored = boundary.specular_share();
                            if let Some(mirror) = grid.mirror(group, axis).filter(|_| mirrored > 0.0) {
                                add_scaled(
                                    space.isa,
                                    wanted,
                                    mirrored,
                                    &self.outflows[mirror][axis].values[packs.clone()],
                                );
                            }
                            for (line, density) in
                                wanted.chunks_exact_mut(size).zip(emitted).filter(|_| mirrored < 1.0)
                            {
                                add_scaled(
                                    space.isa,
                                    line,
                                    density,
                                    &inflow.emission[packs_of(size, face..face + 1)],
                                );
                            }
                        }
                    }
                    inflow.pending[face] =
                        adopt(domain, group, wanted, &mut inflow.values[packs], negligible);
                    unsettled |= inflow.pending[face];
                }
            }
        }
        self.outflows.iter_mut().flatten().for_each(|outflow| outflow.moved.fill(false));
        unsettled
    }

    /// For each line of a face, the multiple of its emission that returns the mass which a wall does not mirror.
    fn wall_densities(&self, domain: Domain, side: Side, face: usize) -> [f64; 3] {
        let (Domain { space, grid, .. }, axis) = (domain, side.axis());
        let diffuse = 1.0 - domain.boundaries.side(side)[face].specular_share();
        let mut densities = [0.0; 3];
        if diffuse == 0.0 || domain.boundaries.is_connected(side) {
            return densities;
        }
        let mut unit_flux = 0.0;
        for (index, group) in grid.groups.iter().enumerate() {
            let size = grid.distributions * group.len();
            if group.entry(axis) == side {
                unit_flux +=
                    mass_flux(domain, group, axis, &self.streams[index].inflow[axis].emission[face * size..]);
                continue;
            }
            for (line, density) in densities.iter_mut().enumerate().take(space.lines) {
                *density -= mass_flux(
                    domain,
                    group,
                    axis,
                    &self.outflows[index][axis].values[(face * space.lines + line) * size..],
                );
            }
        }
        densities.map(|flux| diffuse * flux / unit_flux)
    }
}

fn leaving<'a>(
    domain: Domain<'a>,
    outflows: &'a [[Outflow; 2]],
    side: Side,
) -> impl Iterator<Item = (&'a Group, &'a Outflow)> {
    let groups =
        domain.grid.groups.iter().zip(outflows).filter(move |(group, _)| group.exit(side.axis()) == side);
    groups.map(move |(group, outflow)| (group, &outflow[side.axis()]))
}

fn mass_flux(domain: Domain, group: &Group, axis: usize, f: &[Pack]) -> f64 {
    let (powers, rows) =
        (&domain.grid.axes[0].powers[group.packs.clone()], &domain.grid.axes[1].slots[group.rows.clone()]);
    let lanes = dispatch!(domain.space.isa, V => {
        let mut sum = V::zero();
        for (x, column) in powers.iter().zip(f.chunks_exact(rows.len())) {
            let mut column_sum = V::zero();
            for (y, f) in rows.iter().zip(column) {
                column_sum = V::load(f).mul_add(V::splat(y.powers[axis]), column_sum);
            }
            sum = column_sum.mul_add(V::load(&x[1 - axis]), sum);
        }
        sum.pack()
    });
    lanes.0.iter().sum()
}

/// Makes `wanted` the inflow of a face and leaves the change in its place, for each velocity at which that is not
/// negligible. Returns whether there was any.
fn adopt(domain: Domain, group: &Group, wanted: &mut [Pack], inflow: &mut [Pack], negligible: f64) -> bool {
    let (powers, rows) =
        (&domain.grid.axes[0].powers[group.packs.clone()], &domain.grid.axes[1].slots[group.rows.clone()]);
    let (length, size, h_to_f) = (group.len(), domain.grid.distributions * group.len(), domain.grid.h_to_f());
    dispatch!(domain.space.isa, V => {
        let (negligible, mut largest) = (V::splat(negligible), V::zero());
        for (wanted, inflow) in wanted.chunks_exact_mut(size).zip(inflow.chunks_exact_mut(size)) {
            for (p, x) in powers.iter().enumerate() {
                for (r, y) in rows.iter().enumerate() {
                    let mut at = p * rows.len() + r;
                    // h counts too: left with its own trace for an inflow, it would grow unseen.
                    let at_h = size - length + at;
                    let of_f = (V::load(&wanted[at]) - V::load(&inflow[at])).abs();
                    let of_h = (V::load(&wanted[at_h]) - V::load(&inflow[at_h])).abs() * h_to_f;
                    let mass = of_f.max(of_h) * V::load(&x[0]) * y.powers[0];
                    largest = largest.max(mass);
                    while at < size {
                        let new = negligible.if_below(mass, V::load(&wanted[at]), V::load(&inflow[at]));
                        (wanted[at], inflow[at]) = ((new - V::load(&inflow[at])).pack(), new.pack());
                        at += length;
                    }
                }
            }
        }
        negligible.any_below(largest)
    })
}
