//! What the numerics run on: errors, memory, SIMD, threads, and communication with the host and other blocks.

pub(crate) mod error;
pub(crate) mod link;
pub(crate) mod memory;
pub(crate) mod simd;
pub(crate) mod threads;
