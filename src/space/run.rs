//! What a sweep hands to the kernel of a discretisation: a run of cells along x, for one velocity group.

use std::ops::Range;

use crate::fluid::AXES;
use crate::geometry::Block;
use crate::runtime::simd::Pack;
use crate::velocity::{Grid, Group};

/// a + ν + τ v·∇. A stage of a time step has a = 1 and ν = τ/ε; a steady problem has a = 0, τ = 1 and ν = 1/ε.
#[derive(Clone, Copy)]
pub(crate) struct Operator<'a> {
    pub a: f64,
    /// ν at each unknown.
    pub collision_rates: &'a [f64],
    pub tau: f64,
}

pub(crate) struct Run<'a> {
    pub block: &'a Block,
    pub grid: &'a Grid,
    pub group: &'a Group,
    pub operator: Operator<'a>,
    pub cells: Range<usize>,
    /// What the next run will read, to be fetched from memory meanwhile.
    pub ahead: [&'a [Pack]; 2],
}

pub(crate) struct RunValues<'a> {
    /// `[cell][unknown][distribution][pack]`.
    pub cells: &'a mut [Pack],
    /// `[axis][face][face unknown][distribution][pack]`: the incoming traces, which become the outgoing ones. There
    /// is one face across x, and one for each cell across the other axes.
    pub faces: [&'a mut [Pack]; AXES],
}
