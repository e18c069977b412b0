//! The face fluxes of a 1D host that gives none. A running sum of its changes gives them up to a constant.

use super::Setting;
use crate::boundary::Boundary;
use crate::mesh::Side;
use crate::numerics::slopes::larger;
use crate::state::Conserved;

/// A step of the host, at the nodes.
pub(super) struct HostStep<'a> {
    pub start: &'a [Conserved],
    pub change: &'a [Conserved],
    /// The part of each cell mean's change that is not due to fluxes.
    pub sources: &'a [Conserved],
    pub dt: f64,
}

impl HostStep<'_> {
    pub fn recover_fluxes(&self, setting: &Setting, fluxes: &mut [Conserved]) {
        let (Setting { config, space, .. }, last) = (setting, fluxes.len() - 1);
        fluxes[0] = Conserved::ZERO;
        for (cell, nodal) in self.change.chunks_exact(space.nodes).enumerate() {
            fluxes[cell + 1] =
                fluxes[cell] - (space.cell_mean(nodal) - self.sources[cell]) * space.widths[0][cell];
        }
        let mut constant = self.match_euler_flux(setting, fluxes);
        // A mirror passes only normal momentum.
        for (side, face) in [(Side::Right, last), (Side::Left, 0)] {
            if matches!(config.boundaries.side(side)[0], Boundary::Wall { .. } | Boundary::Symmetry) {
                [0, 2, 3].into_iter().for_each(|k| constant[k] = -fluxes[face][k]);
            }
        }
        fluxes.iter_mut().for_each(|flux| *flux += constant);
    }

    /// Any host's flux is the Euler flux where the gas is smooth and steady. So this is the constant that brings `sums`
    /// nearest to it, with each inner face weighted by 1/σ². Gas that no wave has reached fixes it to round-off.
    fn match_euler_flux(&self, setting: &Setting, sums: &[Conserved]) -> Conserved {
        let (space, gamma) = (&setting.space, setting.config.gas.gamma);
        let at_middle =
            |node: usize| self.start[node % self.start.len()] + self.change[node % self.start.len()] * 0.5;
        // In units of the first cell, in which σ² cannot overflow.
        let (first, last) = (space.cell_mean(&self.start[..space.nodes]), sums.len() - 1);
        let speed = first.euler_flux(0, gamma).1;
        let units = [1.0, speed, speed, speed * speed].map(|unit| 1.0 / (unit * first[0] * speed * self.dt));
        let size = |flux: Conserved| (0..4).map(|k| flux[k].abs() * units[k]).sum::<f64>();
        let (mut total, mut weights) = (Conserved::ZERO, f64::MIN_POSITIVE);
        for face in 1..last.max(2) {
            let states = [face * space.nodes - 1, face * space.nodes].map(at_middle);
            if !states.iter().all(|state| state.is_gas()) {
                continue;
            }
            let [low, high] = states.map(|state| state.euler_flux(0, gamma).0 * self.dt);
            let unsteadiness =
                size(sums[face] - sums[face - 1]) + size(sums[last.min(face + 1)] - sums[face]);
            let round_off = f64::EPSILON * (size(low) + size(sums[face]));
            let weight = larger(size(high - low) + unsteadiness + round_off, 1e-100).powi(-2);
            total += ((low + high) * 0.5 - sums[face]) * weight;
            weights += weight;
        }
        total * (1.0 / weights)
    }
}
