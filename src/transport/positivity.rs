//! Keeps f non-negative by scaling each velocity's polynomial toward its cell mean.
//! Clipping node by node instead would act as collisions, even in free flight.

use super::{Domain, Stream, Transport};
use crate::field::{Field, conserved_part, measure, moment_packs, packs_of};
use crate::simd::{Lanes, Pack, dispatch};
use crate::state::Conserved;
use crate::velocity::Group;
use crate::workers::for_each_part;

/// A dip is left alone while its velocity holds less than about this share of the cell's density.
const HARMLESS: f64 = 1e-14;

/// The least that f may be, over the density.
fn deepest_dip(domain: Domain) -> f64 {
    -HARMLESS / domain.grid.resolved().iter().map(|axis| axis.widest_gap).product::<f64>()
}

/// Notes for each of a run of cells whether f is negative anywhere in it.
pub(super) fn dips_below_zero(
    domain: Domain,
    group: &Group,
    values: &[Pack],
    scales: &[f64],
    negative: &mut [bool],
) {
    let Domain { space, grid, .. } = domain;
    let (length, size) = (group.len(), grid.distributions * group.len());
    let per_density = deepest_dip(domain);
    dispatch!(space.isa, V => {
        for ((cell, scale), negative) in values.chunks_exact(space.nodes * size).zip(scales).zip(negative) {
            let mut least = V::zero();
            for node in cell.chunks_exact(size) {
                let mut least_here = V::zero();
                for value in &node[..length] {
                    least_here = least_here.min(V::load(value));
                }
                least = least.min(least_here);
            }
            *negative = least.any_below(V::splat(per_density * scale));
        }
    });
}

impl Transport {
    /// Notes the negative cells of a field that no sweep has made.
    pub fn find_negative(&mut self, domain: Domain, scales: &[f64], field: &Field) {
        for ((group, stream), part) in domain.grid.groups.iter().zip(&mut self.streams).zip(&field.parts) {
            dips_below_zero(domain, group, &part.values, scales, &mut stream.negative);
        }
    }

    /// Repairs the cells that the last sweep left negative in `field`, and moves `states` with it, keeping their means.
    pub fn restore_positivity(
        &mut self,
        domain: Domain,
        scales: &[f64],
        field: &mut Field,
        states: &mut [Conserved],
    ) {
        let Domain { space, grid, .. } = domain;
        let packs = moment_packs(grid);
        for_each_part!(domain.workers, (self.streams, 1; field.parts, 1), |index, stream, part| {
            let (group, Stream { negative, repairs, .. }, part) = (&grid.groups[index], &mut stream[0], &mut part[0]);
            for cell in (0..space.cell_count).filter(|&cell| negative[cell]) {
                let nodes = packs_of(space.nodes, cell..cell + 1);
                let values = &mut part.values[packs_of(grid.distributions * group.len(), nodes.clone())];
                let (moments, repairs) = (&mut part.moments[packs_of(packs, nodes.clone())], &mut repairs[nodes]);
                repairs.iter_mut().zip(moments.chunks_exact(packs)).for_each(|(repair, old)| *repair = conserved_part(old));
                scale_toward_mean(domain, deepest_dip(domain) * scales[cell], values);
                measure(space.isa, grid, group, values, moments);
                repairs.iter_mut().zip(moments.chunks_exact(packs)).for_each(|(repair, new)| *repair = conserved_part(new) - *repair);
            }
        });
        for stream in &self.streams {
            for nodes in (0..space.cell_count)
                .filter(|&cell| stream.negative[cell])
                .map(|cell| packs_of(space.nodes, cell..cell + 1))
            {
                let (repairs, states) = (&stream.repairs[nodes.clone()], &mut states[nodes]);
                let mean = space.cell_mean(repairs);
                states.iter_mut().zip(repairs).for_each(|(state, repair)| *state += *repair - mean);
            }
        }
    }
}

/// Repairs f and h at each velocity where f dips below `deepest`. One whose mean is negative becomes zero.
fn scale_toward_mean(domain: Domain, deepest: f64, cell: &mut [Pack]) {
    let (space, size) = (domain.space, cell.len() / domain.space.nodes);
    let length = size / domain.grid.distributions;
    dispatch!(space.isa, V => {
        for first in 0..length {
            let (mut at, mut least_f) = (first, V::zero());
            while at < size {
                let (mut mean, mut least) = (V::zero(), V::zero());
                for node in 0..space.nodes {
                    let value = V::load(&cell[node * size + at]);
                    (mean, least) = (value.mul_add(V::splat(space.mean[node]), mean), least.min(value));
                }
                least_f = if at == first { least } else { least_f };
                if !least_f.any_below(V::splat(deepest)) {
                    break;
                }
                let mean = mean.max(V::zero());
                let share = V::zero().if_below(mean, mean / (mean - least), V::zero());
                for node in 0..space.nodes {
                    let value = V::load(&cell[node * size + at]);
                    let scaled = (value - mean).mul_add(share, mean).max(V::zero());
                    cell[node * size + at] = least_f.if_below(V::splat(deepest), scaled, value).pack();
                }
                at += length;
            }
        }
    });
}
