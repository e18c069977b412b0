//! What the schemes add at outflows and at a vacuum, where the gas collides before it has crossed the domain.

use super::Setting;
use crate::boundary::Boundary;
use crate::numerics::characteristic::Characteristics;
use crate::numerics::slopes::larger;
use crate::numerics::space::PerFace;
use crate::state::Conserved;

/// Sound is a wave of its own while the mean free path is below the first share of the domain, and none above the second.
const KNUDSEN_RANGE: [f64; 2] = [0.03, 0.3];
/// The inward wave is let go of over this range of Mach numbers below 1, where it turns around.
const TRANSONIC: f64 = 0.1;

/// The cells beside the outflows, as a step knows them.
pub(super) struct Outflows<'a> {
    /// The cell means at the start of the step, and ε at the nodes.
    pub means: &'a [Conserved],
    pub collision_times: &'a [f64],
    /// The length of the whole domain along each axis.
    pub lengths: [f64; 2],
    /// The host's fluxes and the weight of each cell, if there is a host. Its own condition stands for its share.
    pub host: Option<(&'a PerFace<Conserved>, &'a [f64])>,
}

impl Outflows<'_> {
    /// Makes the flux F through each outflow meet ℓ·∂F/∂n = 0, where ℓ picks the sound that runs inward (Thompson, 1987).
    /// A zero gradient does that for the Euler flux alone. Heat that is conducted to the side would raise that wave,
    /// and with nothing to restore it, throttle the flow.
    pub fn admit_no_sound(&self, Setting { config, space, .. }: &Setting, net: &mut PerFace<Conserved>) {
        for (side, row, _) in config.boundaries.faces().filter(|(.., face)| **face == Boundary::Outflow) {
            let (axis, end, (cell, face)) = (side.axis(), side.end(), space.on_side(side, row));
            let inner = if end == 0 { face + space.step(axis) } else { face - space.step(axis) };
            let mut difference = net[axis][face] - net[axis][inner];
            if let Some((fluxes, weights)) = self.host {
                difference -= (fluxes[axis][face] - fluxes[axis][inner]) * weights[cell];
            }
            let flow = self.means[cell].to_flow(config.gas.gamma);
            let (waves, spread) =
                (Characteristics::new(flow, axis, config.gas.gamma), (flow[3] / flow[0]).sqrt());
            let time =
                self.collision_times[cell * space.nodes..][..space.nodes].iter().copied().fold(0.0, larger);
            let [dense, rarefied] = KNUDSEN_RANGE.map(|knudsen| knudsen * self.lengths[axis]);
            let outward_mach =
                flow[1 + axis] / (spread * config.gas.gamma.sqrt()) * if end == 1 { 1.0 } else { -1.0 };
            let share = ((rarefied - time * spread) / (rarefied - dense)).clamp(0.0, 1.0)
                * ((1.0 - outward_mach) / TRANSONIC).clamp(0.0, 1.0);
            let (wave, mut entering) = (3 * (1 - end), Conserved::ZERO);
            entering[wave] = share * waves.of_conserved(difference)[wave];
            net[axis][face] -= waves.to_conserved(entering);
        }
    }
}

/// Dense gas leaves into a vacuum at the speed of sound, where the flux has its maximum. Nodes on both sides of that
/// would miss it, and hold an expansion shock inside the last cell. So that cell is flattened where it is dense.
pub(super) fn flatten_at_vacuum(
    Setting { config, space, .. }: &Setting,
    collision_times: &[f64],
    q: &mut [Conserved],
) {
    for (side, row, _) in config.boundaries.faces().filter(|(.., face)| **face == Boundary::Vacuum) {
        let (axis, cell) = (side.axis(), space.on_side(side, row).0);
        let nodes = &mut q[cell * space.nodes..][..space.nodes];
        let flow = space.cell_mean(nodes).to_flow(config.gas.gamma);
        let time = collision_times[cell * space.nodes..][..space.nodes].iter().copied().fold(0.0, larger);
        let knudsen = time * (flow[3] / flow[0]).sqrt() * space.inverse_widths[axis][space.place(cell)[axis]];
        space.flatten(axis, super::blend::weight(space, knudsen).powi(2), nodes);
    }
}
