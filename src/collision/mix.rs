//! The one kernel that writes collision terms: a weighted sum of what is there, the fitted f, and targets.

use std::ops::Range;

use super::equilibrium::Equilibria;
use super::fit::{Fit, FitBatch};
use super::target::Target;
use crate::field::{Field, packs_of};
use crate::gas::Model;
use crate::simd::{Isa, LANES, Lanes, Pack, dispatch, exp};
use crate::velocity::{Grid, Group};

#[derive(Clone, Copy)]
pub(crate) enum Weights<'a> {
    Uniform(f64),
    PerNode(&'a [f64]),
}

impl Weights<'_> {
    #[inline(always)]
    fn at(self, node: usize) -> f64 {
        match self {
            Self::Uniform(weight) => weight,
            Self::PerNode(weights) => weights[node],
        }
    }
}

/// A weighted Maxwellian, or the target that is built on it.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    pub weights: Weights<'a>,
    pub equilibria: &'a Equilibria,
    pub target: Option<&'a Target>,
}

/// A multiple of a distribution as fitted to the states of `equilibria`.
#[derive(Clone, Copy)]
pub(crate) struct Fitted<'a> {
    pub weight: f64,
    pub field: &'a Field,
    pub fit: &'a Fit,
    pub equilibria: &'a Equilibria,
}

/// `out = keep × out + fitted + terms + source`. Without `KEEP`, `out` is not read.
pub(crate) struct Mix<'a, const TERMS: usize, const KEEP: bool> {
    pub keep: Weights<'a>,
    pub fitted: Option<Fitted<'a>>,
    pub terms: [Term<'a>; TERMS],
    pub source: Option<(f64, &'a Field)>,
}

const MAXWELLIAN: u8 = 0;
const SHAKHOV: u8 = 1;
const ELLIPSOIDAL: u8 = 2;

impl<'a, const TERMS: usize> Mix<'a, TERMS, false> {
    pub fn of(terms: [Term<'a>; TERMS]) -> Self {
        Self { keep: Weights::Uniform(0.0), fitted: None, terms, source: None }
    }
}

impl<'a, const TERMS: usize> Mix<'a, TERMS, true> {
    pub fn onto(keep: Weights<'a>, terms: [Term<'a>; TERMS]) -> Self {
        Self { keep, fitted: None, terms, source: None }
    }
}

impl<const TERMS: usize, const KEEP: bool> Mix<'_, TERMS, KEEP> {
    /// Writes a run of nodes of one group.
    pub fn apply(&self, isa: Isa, grid: &Grid, group: usize, nodes: Range<usize>, out: &mut [Pack]) {
        let model = self.terms.iter().find_map(|term| term.target).map_or(Model::Bgk, |target| target.model);
        macro_rules! run {
            ($shape:ident, $plane:literal, $has_h:literal) => {
                dispatch!(isa, V => self.write::<V, $shape, $plane, $has_h>(grid, group, nodes.clone(), out))
            };
            ($shape:ident) => {
                match (grid.dimensions, grid.distributions) {
                    (1, 1) if const { $shape != ELLIPSOIDAL } => run!($shape, false, false),
                    (1, _) => run!($shape, false, true),
                    (_, 1) if const { $shape != ELLIPSOIDAL } => run!($shape, true, false),
                    (_, _) => run!($shape, true, true),
                }
            };
        }
        let has_rest = match model {
            Model::Shakhov { .. } if const { TERMS > 0 } => run!(SHAKHOV),
            Model::EsBgk { .. } if const { TERMS > 0 } => run!(ELLIPSOIDAL),
            _ => run!(MAXWELLIAN),
        };
        let size = grid.distributions * grid.groups[group].len();
        if let Some(fitted) = self.fitted.filter(|_| has_rest) {
            for (node, out) in nodes.clone().zip(out.chunks_exact_mut(size)) {
                let rest = fitted.fit.batches[node / LANES].rest.0[node % LANES];
                if rest != 0.0 {
                    let term = Term {
                        weights: Weights::Uniform(fitted.weight * rest),
                        equilibria: fitted.equilibria,
                        target: None,
                    };
                    Mix::onto(Weights::Uniform(1.0), [term]).apply(isa, grid, group, node..node + 1, out);
                }
            }
        }
        if let Some((weight, source)) = self.source {
            crate::field::add_scaled(isa, out, weight, &source.parts[group].values[packs_of(size, nodes)]);
        }
    }

    /// Returns whether any node's fit has a share of the Maxwellian, which is still to be added.
    #[inline(always)]
    fn write<V: Lanes, const SHAPE: u8, const PLANE: bool, const HAS_H: bool>(
        &self,
        grid: &Grid,
        index: usize,
        nodes: Range<usize>,
        mut out: &mut [Pack],
    ) -> bool {
        let group = &grid.groups[index];
        let (velocities, rows) =
            (&grid.axes[0].velocities[group.packs.clone()], &grid.axes[1].slots[group.rows.clone()]);
        let rows = if PLANE { rows } else { &rows[..1] };
        let length = velocities.len() * rows.len();
        let size = if HAS_H { 2 * length } else { length };
        let stored = self.fitted.map_or(&[][..], |fitted| &fitted.field.parts[index].values);
        let (own_weight, mut has_rest) = (V::splat(self.fitted.map_or(0.0, |fitted| fitted.weight)), false);
        for batch in nodes.start / LANES..nodes.end.div_ceil(LANES) {
            let fit = self.fitted.map_or(&FitBatch::NOTHING, |fitted| &fitted.fit.batches[batch]);
            let mut batches = [BatchTerm::NOTHING; TERMS];
            for t in 0..TERMS {
                batches[t] = BatchTerm::new::<V, SHAPE>(&self.terms[t], grid, group, batch);
            }
            if PLANE && nodes.start <= batch * LANES {
                self.prefetch::<V>(
                    group,
                    if group.heading[0] == 1 { batch + 1 } else { batch.wrapping_sub(1) },
                );
            }
            for node in nodes.start.max(batch * LANES)..nodes.end.min((batch + 1) * LANES) {
                let lane = node % LANES;
                let (here, later) = out.split_at_mut(size);
                out = later;
                has_rest |= fit.rest.0[lane] != 0.0;
                // A stale cell may hold anything, even NaN.
                let is_held = fit.scale.0[lane] != 0.0;
                let own = if is_held { &stored[node * size..][..size] } else { &grid.zeros[..size] };
                let mut factor = [V::zero(); 5];
                for k in 0..if is_held { 5 } else { 0 } {
                    factor[k] = V::splat(fit.factor[k].0[lane]);
                }
                let mut terms = [NodeTerm::<V>::empty(); TERMS];
                for t in 0..TERMS {
                    terms[t] = NodeTerm::new(
                        &batches[t],
                        lane,
                        self.terms[t].weights.at(node),
                        (velocities.len(), rows.len()),
                    );
                }
                let keep = V::splat(self.keep.at(node));
                let ((out_f, out_h), (own_f, own_h)) = (here.split_at_mut(length), own.split_at(length));
                for p in 0..velocities.len() {
                    let (vx, column) = (V::load(&velocities[p]), p * rows.len()..(p + 1) * rows.len());
                    let factor_x = factor[3].mul_add(vx, factor[1]).mul_add(vx, factor[0]);
                    let mut columns = [[V::zero(); 3]; TERMS];
                    for t in 0..TERMS {
                        columns[t] = terms[t].column::<SHAPE, PLANE>(p, lane, vx);
                    }
                    let (out_f, own_f) =
                        (&mut out_f[column.clone()][..rows.len()], &own_f[column.clone()][..rows.len()]);
                    let (out_h, own_h) = if HAS_H {
                        (&mut out_h[column.clone()][..rows.len()], &own_h[column][..rows.len()])
                    } else {
                        (&mut [][..], own_f)
                    };
                    for r in 0..rows.len() {
                        let vy = V::splat(rows[r].velocity);
                        let whole = if PLANE {
                            factor[3].mul_add(vy, factor[2]).mul_add(vy, factor_x)
                        } else {
                            factor_x
                        };
                        let mut f = whole.max(V::zero()) * V::load(&own_f[r]);
                        let mut h = (whole + factor[4]).max(V::zero()) * V::load(&own_h[r]);
                        if KEEP {
                            f = f.mul_add(own_weight, keep * V::load(&out_f[r]));
                            h = if HAS_H { h.mul_add(own_weight, keep * V::load(&out_h[r])) } else { h };
                        } else {
                            (f, h) = (f * own_weight, h * own_weight);
                        }
                        for t in 0..TERMS {
                            let (term_f, term_h) = terms[t].value::<SHAPE, PLANE>(&columns[t], r, lane, vy);
                            (f, h) = (f + term_f, term_h.mul_add(terms[t].heat, h));
                        }
                        out_f[r] = f.pack();
                        if HAS_H {
                            out_h[r] = h.pack();
                        }
                    }
                }
            }
        }
        has_rest
    }

    /// The coefficients of a batch lie in too many places for the processor to foresee.
    #[inline(always)]
    fn prefetch<V: Lanes>(&self, group: &Group, batch: usize) {
        for Term { equilibria, target, .. } in &self.terms {
            let Some(frame) = equilibria.frames.get(batch) else { return };
            let shape = target
                .and_then(|target| target.shapes.get(batch))
                .map_or(&[][..], |shape| &shape.parameters[..2]);
            V::prefetch_all(&bytemuck::cast_slice(std::slice::from_ref(frame))[..7]);
            V::prefetch_all(equilibria.x_factors(batch, group).as_flattened());
            V::prefetch_all(equilibria.y_factors(batch, group));
            V::prefetch_all(shape);
        }
        if let Some(fit) = self.fitted.and_then(|fitted| fitted.fit.batches.get(batch)) {
            V::prefetch_all(bytemuck::cast_slice(std::slice::from_ref(fit)));
        }
    }
}

/// One term for a batch of nodes.
#[derive(Clone, Copy)]
struct BatchTerm<'a> {
    x: &'a [[Pack; LANES]],
    y: &'a [Pack],
    density: Pack,
    heat: Pack,
    scale: Pack,
    shift: [Pack; 2],
    shape: &'a [Pack; 5],
}

impl<'a> BatchTerm<'a> {
    const NOTHING: Self = Self {
        x: &[],
        y: &[],
        density: Pack::ZERO,
        heat: Pack::ZERO,
        scale: Pack::ZERO,
        shift: [Pack::ZERO; 2],
        shape: &[Pack::ZERO; 5],
    };

    #[inline(always)]
    fn new<V: Lanes, const SHAPE: u8>(term: &Term<'a>, grid: &Grid, group: &Group, batch: usize) -> Self {
        let frame = &term.equilibria.frames[batch];
        let (mut density, mut heat, scale) =
            (V::load(&frame.density), V::load(&frame.theta) * grid.hidden, V::load(&frame.held_scale));
        let mut shape = Self::NOTHING.shape;
        if let (true, Some(target)) = (SHAPE != MAXWELLIAN, term.target) {
            shape = &target.shapes[batch].parameters;
            if SHAPE == ELLIPSOIDAL {
                (density, heat) = (density * V::load(&shape[3]), heat * V::load(&shape[4]));
            }
        }
        Self {
            x: term.equilibria.x_factors(batch, group),
            y: term.equilibria.y_factors(batch, group),
            density: density.pack(),
            heat: heat.pack(),
            scale: scale.pack(),
            shift: [
                (-scale * V::load(&frame.held_velocity[0])).pack(),
                (-scale * V::load(&frame.held_velocity[1])).pack(),
            ],
            shape,
        }
    }
}

/// One term at one node, in registers.
#[derive(Clone, Copy)]
struct NodeTerm<'a, V> {
    x: &'a [[Pack; LANES]],
    y: &'a [Pack],
    amplitude: V,
    /// h/f.
    heat: V,
    /// c = v × `scale` + `shift`.
    scale: V,
    shift: [V; 2],
    shape: [V; 3],
}

impl<'a, V: Lanes> NodeTerm<'a, V> {
    #[inline(always)]
    fn empty() -> Self {
        let zero = V::zero();
        Self { x: &[], y: &[], amplitude: zero, heat: zero, scale: zero, shift: [zero; 2], shape: [zero; 3] }
    }

    #[inline(always)]
    fn new(batch: &BatchTerm<'a>, lane: usize, weight: f64, (packs, rows): (usize, usize)) -> Self {
        Self {
            x: &batch.x[..packs],
            y: &batch.y[..rows],
            amplitude: V::splat(batch.density.0[lane]) * weight,
            heat: V::splat(batch.heat.0[lane]),
            scale: V::splat(batch.scale.0[lane]),
            shift: [V::splat(batch.shift[0].0[lane]), V::splat(batch.shift[1].0[lane])],
            shape: [
                V::splat(batch.shape[0].0[lane]),
                V::splat(batch.shape[1].0[lane]),
                V::splat(batch.shape[2].0[lane]),
            ],
        }
    }

    /// What depends on vx alone.
    #[inline(always)]
    fn column<const SHAPE: u8, const PLANE: bool>(&self, pack: usize, lane: usize, vx: V) -> [V; 3] {
        let (x, c) = (V::load(&self.x[pack][lane]) * self.amplitude, vx.mul_add(self.scale, self.shift[0]));
        match SHAPE {
            SHAKHOV => [x, self.shape[0] * c, c.mul_add(c, V::splat(if PLANE { -4.0 } else { -3.0 }))],
            _ => [x, self.shape[1] * c, self.shape[0] * c * c],
        }
    }

    /// f, and h before its factor `heat`.
    #[inline(always)]
    fn value<const SHAPE: u8, const PLANE: bool>(
        &self,
        &[x, linear, square]: &[V; 3],
        row: usize,
        lane: usize,
        vy: V,
    ) -> (V, V) {
        let maxwellian = if PLANE { x * self.y[row].0[lane] } else { x };
        let c = vy.mul_add(self.scale, self.shift[1]);
        match SHAPE {
            SHAKHOV => {
                let (skew, square) = if PLANE {
                    (self.shape[1].mul_add(c, linear), c.mul_add(c, square))
                } else {
                    (linear, square)
                };
                let skewed = maxwellian * skew;
                let f = skewed.mul_add(square, maxwellian);
                (f, skewed.mul_add(V::splat(2.0), f))
            }
            ELLIPSOIDAL => {
                let exponent =
                    if PLANE { self.shape[2].mul_add(c, linear).mul_add(c, square) } else { square };
                let f = maxwellian * exp(exponent.min(V::splat(400.0)));
                (f, f)
            }
            _ => (maxwellian, maxwellian),
        }
    }
}
