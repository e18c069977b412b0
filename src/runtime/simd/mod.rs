//! Eight-lane arithmetic with run-time dispatch.
//!
//! Kernels are generic over [`Lanes`] and entered through [`dispatch!`]. Everything that they call must be
//! `#[inline(always)]`: code that is not inlined into the dispatch is compiled without the instruction set.

mod control;
mod dispatch;
mod lanes;
mod math;
mod portable;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;

#[cfg(target_arch = "x86_64")]
pub(crate) use control::FloatMode;
pub(crate) use control::{flush_subnormals_on_this_thread, with_subnormals_flushed};
pub use dispatch::Simd;
pub(crate) use dispatch::{Isa, dispatch, once, out_of_line, widen};
pub(crate) use lanes::{LANES, Lanes, Pack, numbers, numbers_mut, packs_of, tabulate, try_packs};
pub(crate) use math::{dot, exp, larger, ln, smaller};
pub(crate) use portable::Portable;
