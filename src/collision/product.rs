//! The moments of a distribution that is a product of one factor for each velocity axis.

use crate::fluid::VARIABLES;
use crate::runtime::simd::{Lanes, tabulate};

#[derive(Clone, Copy)]
pub(super) struct Product<V, const D: usize> {
    pub density: V,
    /// h/f = Kθ.
    pub internal: V,
    /// The moments of each factor, of orders 0 to 3.
    pub factors: [[V; 4]; D],
}

impl<V: Lanes, const D: usize> Product<V, D> {
    /// With another factor along `axis`. An index would force the factors out of registers.
    #[inline(always)]
    pub fn with_factor(&self, axis: usize, factor: [V; 4]) -> Self {
        Self {
            factors: tabulate!(self.factors, a => if a == axis { factor } else { self.factors[a] }),
            ..*self
        }
    }

    /// ⟨v_a v_b … f⟩, for the listed axes.
    #[inline(always)]
    pub fn moment<const ORDER: usize>(&self, axes: [usize; ORDER]) -> V {
        let mut product = self.density;
        for a in 0..D {
            let mut power = 0;
            for k in 0..ORDER {
                power += usize::from(axes[k] == a);
            }
            product = product * self.factors[a][power];
        }
        product
    }

    /// ⟨e f⟩.
    #[inline(always)]
    pub fn state(&self) -> [V; VARIABLES] {
        let mut state = [V::zero(); VARIABLES];
        state[0] = self.moment([]);
        let mut energy = state[0] * self.internal;
        for a in 0..D {
            (state[1 + a], energy) = (self.moment([a]), energy + self.moment([a, a]));
        }
        state[VARIABLES - 1] = energy * 0.5;
        state
    }

    /// ⟨v e f⟩ along `axis`.
    #[inline(always)]
    pub fn flux(mut self, axis: usize) -> [V; VARIABLES] {
        for a in 0..D {
            let [_, first, second, third] = self.factors[a];
            if a == axis {
                self.factors[a] = [first, second, third, V::zero()];
            }
        }
        self.state()
    }
}
