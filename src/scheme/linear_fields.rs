//! Whole fields of linear cells outside a sweep: the projected gas, its Maxwellians, and a source.

use crate::collision::linear::{CellTarget, GasWeights, LinearGas, LinearRightSide, Sample, add_maxwellian};
use crate::collision::{Maxwellians, Sampling};
use crate::distribution::{Field, PhaseSpace};
use crate::fluid::{Equilibrium, State};
use crate::runtime::simd::Pack;
use crate::runtime::threads::for_each_chunk;
use crate::transport::CELL_PACKS;
use crate::velocity::Span;

/// Calls `write(group, cell, values, sample, scratch)` for all cells of all groups.
fn for_cells(
    phase: PhaseSpace,
    field: &mut Field,
    write: impl Fn(usize, usize, &mut [Pack], &mut Sample, &mut [Pack]) + Sync,
) {
    for_each_chunk!(phase.threads, (field.parts, 1), |index, part| {
        let (mut sample, mut scratch) = (Sample::EMPTY, [Pack::ZERO; CELL_PACKS]);
        let size = phase.space.element.unknowns * phase.grid.groups[index].size;
        for (cell, values) in part[0].values.chunks_exact_mut(size).enumerate() {
            write(index, cell, values, &mut sample, &mut scratch[..size]);
        }
    });
}

/// The projected gas in one cell of group number `index`, in this `unit`.
pub(super) fn write_gas_in(
    phase: PhaseSpace,
    (gas, unit): (LinearGas, f64),
    (index, cell): (usize, usize),
    [out, scratch]: [&mut [Pack]; 2],
    sample: &mut Sample,
) {
    let target = CellTarget { maxwellians: gas.means.maxwellians, slopes: gas.slopes, target: None };
    let side = LinearRightSide { phase, index, cell, unit, target };
    let (span, group) = (side.sample(side.stored_span(&gas), sample), &phase.grid.groups[index]);
    group.whole().clear_outside(span, out, group.len());
    side.write(
        &gas,
        GasWeights { gas: 0.0, target: 0.0, kept_gas: 1.0, kept_rhs: 0.0 },
        span,
        sample,
        [scratch, out],
    );
}

pub(super) fn write_gas(phase: PhaseSpace, gas: LinearGas, out: &mut Field) {
    let unit = out.unit;
    for_cells(phase, out, |index, cell, values, sample, scratch| {
        write_gas_in(phase, (gas, unit), (index, cell), [values, scratch], sample)
    });
    out.measure(phase);
    out.sum_groups(phase);
}

pub(super) fn add_target(phase: PhaseSpace, target: CellTarget, weight: f64, out: &mut Field) {
    let unit = out.unit;
    for_cells(phase, out, |index, cell, values, sample, _| {
        let side = LinearRightSide { phase, index, cell, unit, target };
        side.add_target([1.0, weight], side.sample(Span::EMPTY, sample), sample, values);
    });
}

/// The modes that fit a Maxwellian at each node best. Where all nodes of each cell agree, one stands for them.
/// The `moments` are those of the Maxwellians, which have 64 bits in any precision.
pub(crate) fn write_source(
    phase: PhaseSpace,
    maxwellians: &mut Maxwellians,
    rates: &[Equilibrium],
    out: &mut Field,
    moments: &mut [State],
) {
    let (element, nodes) = (&phase.space.element, phase.space.element.nodes.len());
    let is_uniform = rates.chunks_exact(nodes).all(|cell| cell.iter().all(|rate| *rate == cell[0]));
    out.set_unit(phase.grid, rates.iter().map(|rate| rate.density).fold(0.0, f64::max));
    out.parts.iter_mut().for_each(|part| part.values.fill(Pack::ZERO));
    moments.fill(State::ZERO);
    let unit = out.unit;
    for node in 0..if is_uniform { 1 } else { nodes } {
        maxwellians.set_equilibria(rates.len() / nodes, |cell| rates[cell * nodes + node]);
        maxwellians.build(phase, Sampling::ConservativeInside, |_| true);
        let weight =
            |mode: usize| if is_uniform { element.unit[mode] } else { element.from_nodes[mode].0[node].1 };
        for (modes, state) in
            moments.chunks_exact_mut(element.unknowns).zip(maxwellians.discrete_states(phase.grid))
        {
            modes.iter_mut().enumerate().for_each(|(mode, sum)| *sum += state * weight(mode));
        }
        for_cells(phase, out, |index, cell, values, sample, scratch| {
            let (group, density) = (&phase.grid.groups[index], rates[cell * nodes + node].density / unit);
            if density > 0.0 {
                let own = &mut scratch[..group.size];
                own.fill(Pack::ZERO);
                add_maxwellian(phase, group, (maxwellians, cell), density, sample, own);
                for (mode, values) in values.chunks_exact_mut(group.size).enumerate() {
                    phase.add_scaled(values, weight(mode), own);
                }
            }
        });
    }
    out.measure(phase);
}
