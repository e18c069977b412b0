//! The nodes of a cell, and the DG operators on states. Node b n + a is number a along x and b along y. The nodes of
//! a face end the *lines* of nodes that cross it.

use super::basis::{Basis, Matrix};
use crate::fluid::{AXES, State};
use crate::geometry::{Block, PerFace};
use crate::problem::mesh::Points;
use crate::runtime::simd::widen;
use crate::space::element::{Combination, Element, MAX_UNKNOWNS};

/// Evaluates an expression with the nodes along x and along y of a cell as constants.
macro_rules! with_shape {
    ($nodal:expr, $nx:ident, $ny:ident => $body:expr) => {
        $crate::space::nodal::with_shape!(@cases $nodal, $nx, $ny, $body; (2, 1), (3, 1), (4, 1), (2, 2), (3, 3))
    };
    (@cases $nodal:expr, $nx:ident, $ny:ident, $body:expr; $(($x:literal, $y:literal)),+) => {
        match ($nodal.element.order, $nodal.element.face_unknowns) {
            $(($x, $y) => {
                const $nx: usize = $x;
                const $ny: usize = $y;
                $body
            })+
            _ => unreachable!("orders are checked when a solver is made"),
        }
    };
}
pub(crate) use with_shape;

/// A flux at the nodes.
pub(crate) trait NodalFlux<const N: usize> {
    fn at(&self, axis: usize, node: usize) -> State<N>;

    /// Whether it is zero in the node's cell, and on that cell's faces with others like it.
    #[inline(always)]
    fn is_left_out(&self, _node: usize) -> bool {
        false
    }
}

#[derive(Clone)]
pub(crate) struct Nodal {
    pub basis: Basis,
    pub element: Element,
    pub(super) host_has_gauss_nodes: bool,
}

/// The node that is number `along` on a line in the direction of `axis`.
#[inline(always)]
pub(crate) fn node_on_line(order: usize, axis: usize, line: usize, along: usize) -> usize {
    if axis == 0 { line * order + along } else { along * order + line }
}

impl Nodal {
    pub fn new(host_points: Points, dimensions: usize) -> Self {
        let n = host_points.order();
        let (basis, lines) = (Basis::new(n), n.pow(dimensions as u32 - 1));
        let nodes = || 0..n * lines;
        let index = |node: usize, axis: usize| node / n.pow(axis as u32) % n;
        let coordinate = |node, axis| if axis < dimensions { basis.nodes[index(node, axis)] } else { 0.0 };
        let weight = |node, axes: usize| (0..axes).map(|axis| basis.mean[index(node, axis)]).product();
        let on_lines = |axis: usize, terms: Vec<(usize, f64)>| {
            let on_line =
                |line| terms.iter().map(|&(a, weight)| (node_on_line(n, axis, line, a), weight)).collect();
            (0..lines).map(|line| Combination(on_line(line))).collect()
        };
        let points: Vec<[f64; AXES]> =
            nodes().map(|node| std::array::from_fn(|axis| coordinate(node, axis))).collect();
        let identity = || nodes().map(|node| Combination(vec![(node, 1.0)])).collect();
        let element = Element {
            order: n,
            unknowns: n * lines,
            face_unknowns: lines,
            mean: nodes().map(|node| weight(node, dimensions)).collect(),
            face_mean: (0..lines).map(|line| weight(line, dimensions - 1)).collect(),
            unit: vec![1.0; n * lines],
            face_unit: vec![1.0; lines],
            linear: std::array::from_fn(|axis| nodes().map(|node| coordinate(node, axis)).collect()),
            nodes: points.clone(),
            points,
            to_nodes: identity(),
            from_nodes: identity(),
            traces: (0..2 * dimensions)
                .map(|side| on_lines(side / 2, vec![(side % 2 * (n - 1), 1.0)]))
                .collect(),
            normal_means: (0..dimensions)
                .map(|axis| on_lines(axis, (0..n).zip(basis.mean).collect()))
                .collect(),
        };
        Self { basis, element, host_has_gauss_nodes: matches!(host_points, Points::Gauss(_)) }
    }

    #[inline(always)]
    pub fn node_on_line(&self, axis: usize, line: usize, along: usize) -> usize {
        node_on_line(self.element.order, axis, line, along)
    }

    /// The node, among all nodes, at the low (0) or high (1) end of a line of a cell.
    #[inline(always)]
    pub fn end_node(&self, axis: usize, cell: usize, end: usize, line: usize) -> usize {
        cell * self.element.unknowns + self.node_on_line(axis, line, end * (self.element.order - 1))
    }

    /// Adds `factor` times the divergence of a flux F, given at the nodes and on the faces as F*. Along a line it is
    /// (2/Δx) (D F + L₁ (F* − F)₁ − L₀ (F* − F)₀), with the derivative D and the lifts L.
    #[inline]
    pub fn add_flux_divergence<const N: usize>(
        &self,
        block: &Block,
        factor: f64,
        inside: &impl NodalFlux<N>,
        faces: &PerFace<State<N>>,
        out: &mut [State<N>],
    ) {
        widen!(block.isa, {
            with_shape!(self, NX, NY => {
                self.add_derivative::<N, NX, NY, 0>(block, factor, inside, &faces[0], out);
                if NY > 1 {
                    self.add_derivative::<N, NX, NY, 1>(block, factor, inside, &faces[1], out);
                }
            })
        });
    }

    #[inline(always)]
    fn add_derivative<const N: usize, const NX: usize, const NY: usize, const AXIS: usize>(
        &self,
        block: &Block,
        factor: f64,
        inside: &impl NodalFlux<N>,
        faces: &[State<N>],
        out: &mut [State<N>],
    ) {
        let (derivative, lift, stride) = (self.basis.derivative, self.basis.lift, block.strides[AXIS]);
        let inverse_widths = &block.inverse_widths[AXIS][..];
        block.for_cells(
            AXIS,
            #[inline(always)]
            |cell, along, face| {
                let is_inner = along > 0 && along + 1 < block.cells[AXIS];
                if is_inner
                    && [cell, cell - stride, cell + stride]
                        .iter()
                        .all(|cell| inside.is_left_out(cell * NX * NY))
                {
                    return;
                }
                let (first, scale) = (cell * NX * NY, 2.0 * factor * inverse_widths[cell]);
                let out = &mut out[first..first + NX * NY];
                for line in 0..NY {
                    let mut flux = [State::ZERO; NX];
                    for a in 0..NX {
                        flux[a] = inside.at(AXIS, first + node_on_line(NX, AXIS, line, a));
                    }
                    let low = faces[face * NY + line] - flux[0];
                    let high = faces[(face + stride) * NY + line] - flux[NX - 1];
                    for a in 0..NX {
                        let mut sum = high * lift[1][a] - low * lift[0][a];
                        // Differences, so that a uniform flux gives exactly zero.
                        for b in 1..NX {
                            sum += (flux[b] - flux[0]) * derivative[a][b];
                        }
                        out[node_on_line(NX, AXIS, line, a)] += sum * scale;
                    }
                }
            },
        );
    }

    /// Moves one cell by `fraction` of the way to its means along `axis`.
    pub fn flatten_lines<const N: usize>(&self, axis: usize, fraction: f64, nodes: &mut [State<N>]) {
        for line in &self.element.normal_means[axis] {
            let mean = line.of(|node| nodes[node]);
            for &(node, _) in &line.0 {
                nodes[node] += (mean - nodes[node]) * fraction;
            }
        }
    }

    /// Applies a one-dimensional matrix along every axis of each cell.
    pub(super) fn transform(&self, matrix: &Matrix, values: &mut [State]) {
        let Element { order, unknowns, face_unknowns, .. } = self.element;
        let mut before = [State::ZERO; MAX_UNKNOWNS];
        for nodes in values.chunks_exact_mut(unknowns) {
            for axis in 0..self.element.normal_means.len() {
                before[..unknowns].copy_from_slice(nodes);
                for line in 0..face_unknowns {
                    for a in 0..order {
                        let terms =
                            (0..order).map(|b| before[self.node_on_line(axis, line, b)] * matrix[a][b]);
                        nodes[self.node_on_line(axis, line, a)] = terms.sum();
                    }
                }
            }
        }
    }
}
