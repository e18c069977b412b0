//! Arithmetic on eight lanes, or on one register of either precision, with run-time dispatch.
//!
//! Kernels are generic over [`Lanes`] and entered through [`dispatch!`], or over [`Register`] and entered through
//! [`with_register!`]. Everything that they call must be `#[inline(always)]`: code that is not inlined into the dispatch is compiled without the instruction set.

mod control;
mod dispatch;
mod lanes;
mod math;
mod portable;
mod register;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86_registers;

#[cfg(target_arch = "x86_64")]
pub(crate) use control::FloatMode;
pub(crate) use control::{flush_subnormals_on_this_thread, with_subnormals_flushed};
pub use dispatch::Simd;
pub(crate) use dispatch::{Isa, dispatch, once, out_of_line, widen};
pub(crate) use lanes::{LANES, Lanes, Pack, numbers, numbers_mut, packs_of, prefetch, tabulate, try_packs};
pub(crate) use math::{dot, exp, larger, ln, power_of_two_below, smaller};
pub(crate) use portable::Portable;
pub(crate) use register::{Plain, Real, Register, with_register};
