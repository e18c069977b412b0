//! The solver against exact solutions and outside references, through its Rust interface.

mod paper;
mod riemann;
mod smooth;
mod spectral;
mod support;
mod walls;
