//! Quadrature, the DG basis and its operators on a mesh, limiters, and small solves.

pub(crate) mod basis;
pub(crate) mod characteristic;
pub(crate) mod join;
pub(crate) mod positivity;
pub(crate) mod quadrature;
pub(crate) mod reconstruction;
pub(crate) mod slopes;
pub(crate) mod small;
pub(crate) mod space;
