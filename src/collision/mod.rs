//! From moments to an equilibrium and a rate, and the fits that make a distribution conserve.
//!
//! What belongs to a node is kept in batches of eight nodes, one in each lane, so that the small solves and
//! the viscosity law are vectorised too. Equilibria are never stored whole: [`Mix`] rebuilds them from one
//! factor for each velocity axis.

mod equilibrium;
mod factor;
mod fit;
mod least_squares;
mod mix;
mod rate;
mod target;

pub(crate) use equilibrium::{Equilibria, Frame};
pub(crate) use factor::Sampling;
pub(crate) use fit::Fit;
pub(crate) use least_squares::LeastSquares;
pub(crate) use mix::{Fitted, Mix, Term, Weights};
pub(crate) use rate::{collision_times, collision_times_of};
pub(crate) use target::{Excess, Grad, Relaxation, Target};
