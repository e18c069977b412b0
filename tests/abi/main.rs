//! The C ABI, used as hosts use it. The ignored tests need valgrind and MPI.
#![allow(unsafe_code)]

mod arguments;
mod blocks;
mod coupled;
mod euler;
mod guest;
mod header;
mod physics;
mod programs;
mod rollback;
mod self_test;
