//! Sums over cells that remember their greatest term, and a sample of the flow's entropy production.

/// A flow has died down once it has less than this fraction of its greatest energy of disturbance.
const DIED_DOWN: f64 = 0.3;

/// A sum of contributions, and the cell of the greatest.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub sum: f64,
    greatest: f64,
    pub cell: usize,
}

impl Tally {
    pub fn add(&mut self, cell: usize, value: f64) {
        self.sum += value;
        if value > self.greatest {
            (self.greatest, self.cell) = (value, cell);
        }
    }
}

/// The rates of entropy production at one time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dissipation {
    pub(super) numerical: Tally,
    pub(super) physical: f64,
    /// The entropy that the flow has yet to produce, and the most that it has had.
    pub(super) disturbance: f64,
    pub(super) greatest_disturbance: f64,
    /// The inverse of the time in which the gas is replaced.
    pub(super) turnover: f64,
}

impl Dissipation {
    /// What is left of a flow that has died down says nothing of how it died, so an earlier sample stands for it.
    pub(super) fn followed_by(self, later: Self) -> Self {
        let greatest_disturbance = self.greatest_disturbance.max(later.disturbance);
        if later.disturbance < DIED_DOWN * greatest_disturbance {
            self
        } else {
            Self { greatest_disturbance, ..later }
        }
    }
}
