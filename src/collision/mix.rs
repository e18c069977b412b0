//! The one kernel that writes collision terms: a weighted sum of what is there, the fitted f, and targets.

use std::ops::Range;

use super::equilibrium::Equilibria;
use super::fit::Fit;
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

/// `out = keep × out + fitted + terms + source`.
pub(crate) struct Mix<'a, const TERMS: usize> {
    pub keep: Option<Weights<'a>>,
    pub fitted: Option<Fitted<'a>>,
    pub terms: [Term<'a>; TERMS],
    pub source: Option<(f64, &'a Field)>,
}

const MAXWELLIAN: u8 = 0;
const SHAKHOV: u8 = 1;
const ELLIPSOIDAL: u8 = 2;

impl<'a, const TERMS: usize> Mix<'a, TERMS> {
    pub fn of(terms: [Term<'a>; TERMS]) -> Self {
        Self { keep: None, fitted: None, terms, source: None }
    }

    /// Writes a run of nodes of one group.
    pub fn apply(&self, isa: Isa, grid: &Grid, group: usize, nodes: Range<usize>, out: &mut [Pack]) {
        let model = self.terms.iter().find_map(|term| term.target).map_or(Model::Bgk, |target| target.model);
        macro_rules! run {
            ($shape:ident) => {
                match grid.dimensions {
                    1 => dispatch!(isa, V => self.write::<V, $shape, false>(grid, group, nodes.clone(), out)),
                    _ => dispatch!(isa, V => self.write::<V, $shape, true>(grid, group, nodes.clone(), out)),
                }
            };
        }
        match model {
            Model::Shakhov { .. } if TERMS > 0 => run!(SHAKHOV),
            Model::EsBgk { .. } if TERMS > 0 => run!(ELLIPSOIDAL),
            _ => run!(MAXWELLIAN),
        }
        let size = grid.distributions * grid.groups[group].len();
        if let Some(fitted) = &self.fitted {
            for node in nodes.clone() {
                let rest = fitted.fit.batches[node / LANES].rest.0[node % LANES];
                if rest != 0.0 {
                    let term = Term {
                        weights: Weights::Uniform(fitted.weight * rest),
                        equilibria: fitted.equilibria,
                        target: None,
                    };
                    let out = &mut out[(node - nodes.start) * size..][..size];
                    Mix { keep: Some(Weights::Uniform(1.0)), ..Mix::of([term]) }.apply(
                        isa,
                        grid,
                        group,
                        node..node + 1,
                        out,
                    );
                }
            }
        }
        if let Some((weight, source)) = self.source {
            crate::field::add_scaled(isa, out, weight, &source.parts[group].values[packs_of(size, nodes)]);
        }
    }

    #[inline(always)]
    fn write<V: Lanes, const SHAPE: u8, const PLANE: bool>(
        &self,
        grid: &Grid,
        index: usize,
        nodes: Range<usize>,
        out: &mut [Pack],
    ) {
        let group = &grid.groups[index];
        let (length, has_h) = (group.len(), grid.distributions == 2);
        let rows = if PLANE { &grid.axes[1].slots[group.rows.clone()] } else { &grid.axes[1].slots[..1] };
        let velocities = &grid.axes[0].velocities[group.packs.clone()];
        let size = grid.distributions * length;
        for (node, out) in nodes.zip(out.chunks_exact_mut(size)) {
            let (batch, lane) = (node / LANES, node % LANES);
            let keep = V::splat(self.keep.map_or(0.0, |keep| keep.at(node)));
            let (mut own, mut factor) = (&[][..], [V::zero(); 5]);
            if let Some(fitted) =
                self.fitted.as_ref().filter(|fitted| fitted.fit.batches[batch].scale.0[lane] != 0.0)
            {
                own = &fitted.field.parts[index].values[node * size..][..size];
                for k in 0..5 {
                    factor[k] = V::splat(fitted.fit.batches[batch].factor[k].0[lane]);
                }
            }
            let own_weight = V::splat(self.fitted.map_or(0.0, |fitted| fitted.weight));
            let mut terms = [NodeTerm::<V>::empty(); TERMS];
            for t in 0..TERMS {
                terms[t] = NodeTerm::new::<SHAPE>(&self.terms[t], grid, group, node, rows.len());
            }
            for (p, vx) in velocities.iter().enumerate() {
                let vx = V::load(vx);
                let factor_x = factor[3].mul_add(vx, factor[1]).mul_add(vx, factor[0]);
                let mut columns = [[V::zero(); 3]; TERMS];
                for t in 0..TERMS {
                    columns[t] = terms[t].column::<SHAPE, PLANE>(p, vx);
                }
                for r in 0..rows.len() {
                    let (at, vy) = (p * rows.len() + r, V::splat(rows[r].velocity));
                    let (mut f, mut h) = (V::zero(), V::zero());
                    for t in 0..TERMS {
                        let (term_f, term_h) = terms[t].value::<SHAPE, PLANE>(&columns[t], r, lane, vy);
                        (f, h) = if t == 0 {
                            (term_f, term_h * terms[t].heat)
                        } else {
                            (f + term_f, term_h.mul_add(terms[t].heat, h))
                        };
                    }
                    if self.keep.is_some() {
                        f = keep.mul_add(V::load(&out[at]), f);
                        if has_h {
                            h = keep.mul_add(V::load(&out[length + at]), h);
                        }
                    }
                    if !own.is_empty() {
                        let whole = if PLANE {
                            factor[3].mul_add(vy, factor[2]).mul_add(vy, factor_x)
                        } else {
                            factor_x
                        };
                        f = (whole.max(V::zero()) * own_weight).mul_add(V::load(&own[at]), f);
                        if has_h {
                            h = ((whole + factor[4]).max(V::zero()) * own_weight)
                                .mul_add(V::load(&own[length + at]), h);
                        }
                    }
                    out[at] = f.pack();
                    if has_h {
                        out[length + at] = h.pack();
                    }
                }
            }
        }
    }
}

/// One term at one node, in registers.
#[derive(Clone, Copy)]
struct NodeTerm<'a, V> {
    x: &'a [Pack],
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
    fn new<const SHAPE: u8>(term: &Term<'a>, grid: &Grid, group: &Group, node: usize, rows: usize) -> Self {
        let (frame, lane) = (&term.equilibria.frames[node / LANES], node % LANES);
        let mut new = Self::empty();
        new.x = &term.equilibria.x_factor(node)[group.packs.start * LANES..];
        new.y = &term.equilibria.y_factors(node)[group.rows.start..][..rows];
        new.amplitude = V::splat(term.weights.at(node) * frame.density.0[lane]);
        new.heat = V::splat(grid.hidden * frame.theta.0[lane]);
        if let (true, Some(target)) = (SHAPE != MAXWELLIAN, term.target) {
            let parameters = &target.shapes[node / LANES].parameters;
            new.scale = V::splat(frame.held_scale.0[lane]);
            for k in 0..2 {
                new.shift[k] = new.scale * -frame.held_velocity[k].0[lane];
            }
            for k in 0..3 {
                new.shape[k] = V::splat(parameters[k].0[lane]);
            }
            if SHAPE == ELLIPSOIDAL {
                (new.amplitude, new.heat) =
                    (new.amplitude * parameters[3].0[lane], new.heat * parameters[4].0[lane]);
            }
        }
        new
    }

    /// What depends on vx alone.
    #[inline(always)]
    fn column<const SHAPE: u8, const PLANE: bool>(&self, pack: usize, vx: V) -> [V; 3] {
        let (x, c) = (V::load(&self.x[pack * LANES]) * self.amplitude, vx.mul_add(self.scale, self.shift[0]));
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
