//! The steady solver's own units, in which its numbers are of order one whatever the user's are.

use crate::fluid::Equilibrium;
use crate::velocity::Grid;

#[derive(Clone, Copy)]
pub(super) struct Units {
    pub density: f64,
    /// About the greatest √(θ + u²).
    pub speed: f64,
    /// The longest side of the domain.
    pub length: f64,
}

impl Units {
    pub fn rate(&self) -> f64 {
        self.speed / self.length
    }

    pub fn to_own(self, gas: &Equilibrium) -> Equilibrium {
        Equilibrium {
            density: gas.density / self.density,
            velocity: gas.velocity.map(|u| u / self.speed),
            theta: gas.theta / (self.speed * self.speed),
        }
    }

    /// The unit of velocity in the lists of a grid, in these units.
    pub fn of_lists(&self, grid: &Grid) -> f64 {
        grid.speed_unit / self.speed
    }
}
