//! The C ABI, used as hosts use it.
#![allow(unsafe_code)]

mod header;
