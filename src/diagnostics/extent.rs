//! The ranges of the whole flow, against which a block judges what matters.

use bytemuck::{Pod, Zeroable};

use crate::boundary::Boundary;
use crate::config::Config;
use crate::numerics::slopes::larger;
use crate::state::Conserved;

/// The least value, negated, and the greatest, so that one reduction of maxima joins all blocks.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Range([f64; 2]);

impl Range {
    const EMPTY: Self = Self([-f64::MAX; 2]);

    #[inline(always)]
    fn include(&mut self, value: f64) {
        self.0 = [larger(self.0[0], -value), larger(self.0[1], value)];
    }

    pub fn width(self) -> f64 {
        self.0[0] + self.0[1]
    }

    pub fn greatest(self) -> f64 {
        self.0[1]
    }
}

/// Of the cell means, the walls and the reservoirs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Extent {
    pub(super) position: [Range; 2],
    velocity: [Range; 2],
    theta: Range,
    pressure: Range,
    /// The pressures of the reservoirs alone, and zero for a vacuum.
    pub(super) reservoirs: Range,
}

impl Extent {
    pub const EMPTY: Self = Self {
        position: [Range::EMPTY; 2],
        velocity: [Range::EMPTY; 2],
        theta: Range::EMPTY,
        pressure: Range::EMPTY,
        reservoirs: Range::EMPTY,
    };

    pub fn of_block(config: &Config, means: &[Conserved]) -> Self {
        let (gas, mut extent) = (&config.gas, Self::EMPTY);
        for mean in means {
            let Conserved([density, ux, uy, pressure]) = mean.to_flow(gas.gamma);
            extent.include([ux, uy], pressure / density);
            extent.pressure.include(pressure);
        }
        for (_, _, face) in config.boundaries.faces() {
            if *face == Boundary::Vacuum {
                extent.reservoirs.include(0.0);
            }
            let Some(state) = face.emitter() else { continue };
            extent.include(state.velocity, gas.gas_constant * state.temperature);
            if matches!(face, Boundary::Inflow(_)) {
                let pressure = state.density * gas.gas_constant * state.temperature;
                extent.pressure.include(pressure);
                extent.reservoirs.include(pressure);
            }
        }
        for axis in (0..config.mesh.dimensions()).filter(|_| !means.is_empty()) {
            let edges = config.mesh.edges(axis);
            [edges[0], edges[edges.len() - 1]]
                .into_iter()
                .for_each(|edge| extent.position[axis].include(edge));
        }
        extent
    }

    #[inline(always)]
    fn include(&mut self, velocity: [f64; 2], theta: f64) {
        self.velocity.iter_mut().zip(velocity).for_each(|(range, u)| range.include(u));
        self.theta.include(theta);
    }

    pub fn lengths(&self) -> [f64; 2] {
        self.position.map(Range::width)
    }

    /// The widest range of velocity, temperature or pressure, relative to the state.
    pub(super) fn amplitude(&self, gamma: f64) -> f64 {
        let speed = larger(self.velocity[0].width(), self.velocity[1].width());
        let thermal = [self.theta, self.pressure].map(|range| range.width() / range.greatest());
        thermal.into_iter().fold(speed / (gamma * self.theta.greatest()).sqrt(), larger)
    }
}
