//! What the unknowns of one cell mean: the linear maps from them to means and to traces.

use crate::fluid::{AXES, State};
use crate::problem::mesh::Normal;

pub(crate) const MAX_UNKNOWNS: usize = 9;
pub(crate) const MAX_FACE_UNKNOWNS: usize = 3;

/// A weighted sum of some of a cell's unknowns.
#[derive(Clone, Debug)]
pub(crate) struct Combination(pub Vec<(usize, f64)>);

impl Combination {
    #[inline(always)]
    pub fn of<const N: usize>(&self, value: impl Fn(usize) -> State<N>) -> State<N> {
        self.0.iter().map(|&(unknown, weight)| value(unknown) * weight).sum()
    }

    /// The same of unknowns that are arrays as long as `out`, one after another.
    pub fn of_arrays(&self, values: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for &(unknown, weight) in &self.0 {
            let values = &values[unknown * out.len()..];
            out.iter_mut().zip(values).for_each(|(out, value)| *out += weight * value);
        }
    }
}

/// The reference cell, with the coordinates ξ in [−1, 1].
#[derive(Clone, Debug)]
pub(crate) struct Element {
    /// n: one more than the degree along an axis.
    pub order: usize,
    /// Of a cell, and of a face.
    pub unknowns: usize,
    pub face_unknowns: usize,
    /// The weights of the mean over a cell, and over a face.
    pub mean: Vec<f64>,
    pub face_mean: Vec<f64>,
    /// The unknowns of the function 1, in a cell and on a face, and those of each ξ.
    pub unit: Vec<f64>,
    pub face_unit: Vec<f64>,
    pub linear: [Vec<f64>; AXES],
    /// The ξ of the *points*, each of which has a Maxwellian and a relaxation time. Their states are the first unknowns.
    pub points: Vec<[f64; AXES]>,
    /// The ξ of the Lobatto *nodes* that users see, the values there, and the unknowns that fit such values best.
    pub nodes: Vec<[f64; AXES]>,
    pub to_nodes: Vec<Combination>,
    pub from_nodes: Vec<Combination>,
    /// `[side][face unknown]`: the trace on that side.
    pub traces: Vec<Vec<Combination>>,
    /// `[axis][face unknown]`: the mean along that axis.
    pub normal_means: Vec<Vec<Combination>>,
}

impl Element {
    /// Whether the unknowns are a mean and slopes, which share one point.
    #[inline(always)]
    pub fn is_linear(&self) -> bool {
        self.points.len() < self.unknowns
    }

    /// Each own unknown from those of an element with the same nodes, if one is nodal and the other linear.
    pub fn conversion_from<'a>(&'a self, other: &'a Self) -> Option<&'a [Combination]> {
        match (self.is_linear(), other.is_linear()) {
            (true, false) => Some(&self.from_nodes),
            (false, true) => Some(&other.to_nodes),
            _ => None,
        }
    }

    /// Of one cell's values.
    pub fn at_node(&self, node: usize, values: &[State]) -> State {
        self.to_nodes[node].of(|unknown| values[unknown])
    }

    pub fn trace(&self, normal: Normal) -> &[Combination] {
        &self.traces[normal.side()]
    }

    /// Of one cell's values.
    #[inline(always)]
    pub fn cell_mean<const N: usize>(&self, values: &[State<N>]) -> State<N> {
        if self.is_linear() {
            return values[0];
        }
        values.iter().zip(&self.mean).map(|(value, weight)| *value * *weight).sum()
    }

    /// The mean over a face of the trace of one cell's values.
    pub fn trace_mean(&self, normal: Normal, values: &[State]) -> State {
        let traces = self.trace(normal).iter().zip(&self.face_mean);
        traces.map(|(trace, weight)| trace.of(|unknown| values[unknown]) * *weight).sum()
    }

    /// Makes a cell uniform.
    #[inline(always)]
    pub fn fill(&self, values: &mut [State], state: State) {
        values.iter_mut().zip(&self.unit).for_each(|(value, unit)| *value = state * *unit);
    }

    /// Adds to the mean of a cell.
    #[inline(always)]
    pub fn shift(&self, values: &mut [State], change: State) {
        values.iter_mut().zip(&self.unit).for_each(|(value, unit)| *value += change * *unit);
    }

    /// Adds `slope` × ξ along `axis`.
    #[inline(always)]
    pub fn add_slope(&self, values: &mut [State], axis: usize, slope: State) {
        values.iter_mut().zip(&self.linear[axis]).for_each(|(value, linear)| *value += slope * *linear);
    }
}
