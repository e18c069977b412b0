//! A plain sweep for the fast one to match: for each velocity, one dense system for the whole mesh, assembled from
//! the weak form and solved with pivoting.

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::{Domain, Problem, Tile, Transport};
use crate::boundary::{Boundaries, Boundary};
use crate::config::GridKind;
use crate::field::{Activity, Field, packs_of};
use crate::link::Link;
use crate::mesh::Mesh;
use crate::numerics::quadrature::{gauss_legendre, lobatto};
use crate::numerics::space::Space;
use crate::simd::Isa;
use crate::state::Conserved;
use crate::velocity::{AxisSpec, Grid};
use crate::workers::Workers;

/// v d/dx on a periodic line of cells.
fn upwind_operator(order: usize, widths: &[f64], velocity: f64) -> Mat<f64> {
    let (nodes, (points, weights)) = (lobatto(order), gauss_legendre(order));
    let basis = |a: usize, x: f64, without: usize| {
        (0..order)
            .filter(|&b| b != a && b != without)
            .map(|b| (x - nodes[b]) / (nodes[a] - nodes[b]))
            .product::<f64>()
    };
    let slope = |a: usize, x: f64| {
        (0..order).filter(|&b| b != a).map(|b| basis(a, x, b) / (nodes[a] - nodes[b])).sum::<f64>()
    };
    let integral = |integrand: &dyn Fn(f64) -> f64| {
        points.iter().zip(&weights).map(|(&x, weight)| weight * integrand(x)).sum::<f64>()
    };
    let size = order * widths.len();
    let (mut mass, mut weak) = (Mat::zeros(size, size), Mat::zeros(size, size));
    for (cell, width) in widths.iter().enumerate() {
        let first = cell * order;
        for (a, b) in (0..order * order).map(|k| (k / order, k % order)) {
            mass[(first + a, first + b)] = 0.5 * width * integral(&|x| basis(a, x, a) * basis(b, x, b));
            weak[(first + a, first + b)] -= velocity * integral(&|x| slope(a, x) * basis(b, x, b));
        }
        let (below, above) = (first + order - 1, (first + order) % size);
        let upstream = if velocity > 0.0 { below } else { above };
        weak[(below, upstream)] += velocity;
        weak[(above, upstream)] -= velocity;
    }
    mass.partial_piv_lu().solve(weak)
}

fn noise(seed: usize) -> f64 {
    ((seed as f64 * 0.618).powi(2)).fract()
}

fn check_against_dense_solves(
    isa: Isa,
    edges: Vec<Vec<f64>>,
    order: usize,
    velocity_dimensions: usize,
    hidden: f64,
) {
    let mesh = Mesh::new(edges).unwrap();
    let (space, boundaries, link) = (
        Space::new(&mesh, order, isa).unwrap(),
        Boundaries::new(&mesh, Boundary::Periodic),
        Link::new(false),
    );
    let specs = [
        AxisSpec { kind: GridKind::GaussLegendre, range: [-3.0, 9.0], points: 13 },
        AxisSpec { kind: GridKind::Uniform, range: [-2.5, 2.5], points: 5 },
    ];
    let grid = Grid::new(&specs[..velocity_dimensions], space.dimensions, hidden).unwrap();
    let (nodes, [_, ny, nx], length) =
        (space.node_count(), grid.shape(), grid.shape().iter().product::<usize>());
    let collisions: Vec<f64> =
        (0..nodes).map(|node| 10f64.powf(7.0 * noise(node + 7).powi(3) - 3.0)).collect();
    let given = |node: usize, place: usize| (1.0 + collisions[node]) * noise(node * length + place);
    let [mut right_side, mut solution] = [(); 2].map(|()| Field::new(&grid, nodes).unwrap());
    (0..nodes).for_each(|node| {
        right_side.write_node(&grid, node, &(0..length).map(|place| given(node, place)).collect::<Vec<_>>())
    });

    let fill = |tile: Tile| {
        tile.values.copy_from_slice(
            &right_side.parts[tile.group].values[packs_of(tile.values.len() / tile.nodes.len(), tile.nodes)],
        )
    };
    let (tau, activity, scales) = (0.2, Activity::everywhere(&space).unwrap(), space.per_cell(1.0).unwrap());
    let problem = Problem {
        tau,
        collisions: &collisions,
        scales: &scales,
        activity: &activity,
        reads: &right_side,
        fill: &fill,
    };
    let domain = Domain {
        space: &space,
        grid: &grid,
        boundaries: &boundaries,
        link: &link,
        workers: Workers::default(),
    };
    link.run(
        Transport::new(&space, &grid, &boundaries).unwrap().sweep(domain, &problem, &mut solution),
        &mut None,
    )
    .unwrap();
    let (mut swept, mut measured, mut summed) = (
        vec![vec![0.0; length]; nodes],
        space.per_node(Conserved::ZERO).unwrap(),
        space.per_node(Conserved::ZERO).unwrap(),
    );
    swept.iter_mut().enumerate().for_each(|(node, dense)| solution.read_node(&grid, node, dense));
    solution.conserved(&grid, &mut measured);

    let on_line = |node: usize, axis: usize| {
        space.place(node / space.nodes)[axis] * order + [node % order, node % space.nodes / order][axis]
    };
    for place in 0..length {
        let slots = [(0, place % nx), (1, place / nx % ny)].map(|(axis, entry)| {
            grid.axes[axis].slots.iter().find(|slot| slot.entry == Some(entry)).unwrap()
        });
        let mut matrix = Mat::from_fn(nodes, nodes, |i, j| if i == j { 1.0 + collisions[i] } else { 0.0 });
        for axis in 0..space.dimensions {
            let operator = upwind_operator(order, &space.widths[axis], slots[axis].velocity);
            let coupled = |i, j| on_line(i, 1 - axis) == on_line(j, 1 - axis);
            matrix += Mat::from_fn(nodes, nodes, |i, j| {
                if coupled(i, j) { tau * operator[(on_line(i, axis), on_line(j, axis))] } else { 0.0 }
            });
        }
        let exact = matrix.partial_piv_lu().solve(Mat::from_fn(nodes, 1, |node, _| given(node, place)));
        let (vx, vy) = (slots[0].velocity, slots[1].velocity);
        let carried =
            if place < nx * ny { [1.0, vx, vy, 0.5 * (vx * vx + vy * vy)] } else { [0.0, 0.0, 0.0, 0.5] };
        for node in 0..nodes {
            assert!(
                (swept[node][place] - exact[(node, 0)]).abs() < 1e-11,
                "{isa:?}, order {order}, node {node}, velocity ({vx}, {vy})"
            );
            summed[node] += Conserved(carried) * (slots[0].powers[0] * slots[1].powers[0] * exact[(node, 0)]);
        }
    }
    assert!(
        measured.iter().zip(&summed).all(|(a, b)| (*a - *b).0.iter().all(|miss| miss.abs() < 1e-9)),
        "{isa:?}, order {order}"
    );
}

#[test]
fn every_kernel_matches_a_dense_solve() {
    for isa in Isa::available() {
        for (order, velocity_dimensions, hidden) in [(2, 1, 2.0), (3, 1, 0.0), (4, 2, 1.0)] {
            check_against_dense_solves(
                isa,
                vec![vec![0.0, 0.3, 0.4, 1.0, 1.2, 2.0]],
                order,
                velocity_dimensions,
                hidden,
            );
        }
        for (order, hidden) in [(2, 1.0), (3, 0.0)] {
            check_against_dense_solves(
                isa,
                vec![vec![0.0, 0.3, 0.5, 1.2], vec![0.0, 0.7, 1.0]],
                order,
                2,
                hidden,
            );
        }
    }
}
