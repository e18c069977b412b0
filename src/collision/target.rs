//! The target G toward which the gas relaxes, stored as its departure from a Maxwellian.

use bytemuck::{Pod, Zeroable};

use super::grad::NonEquilibrium;
use crate::fluid::AXES;
use crate::problem::gas::Model;
use crate::runtime::error::Result;
use crate::runtime::memory::filled;
use crate::runtime::simd::{LANES, Lanes, Pack, tabulate};
use crate::space::Space;

/// The entries of a symmetric tensor.
pub(super) const SYMMETRIC: usize = AXES * (AXES + 1) / 2;

/// The index of an entry of a symmetric tensor: xx, xy, yy, xz, yz, zz.
#[inline(always)]
pub(super) const fn symmetric(a: usize, b: usize) -> usize {
    if a > b { a * (a + 1) / 2 + b } else { b * (b + 1) / 2 + a }
}

/// G/M for a batch of unknowns. Each model says what the numbers mean.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Shape {
    pub(super) coefficients: [Pack; SYMMETRIC],
    /// Constant factors of f, and of h/f.
    pub(super) mass_factor: Pack,
    pub(super) internal_factor: Pack,
}

/// How a model evaluates its target at the velocities c = (v − u)/√θ.
pub(super) trait Kernel {
    /// Whether its [`Shape`] has the constant factors.
    const HAS_FACTORS: bool = false;
    /// Whether it is for a monatomic gas alone, which has an h unless all three velocity axes are resolved.
    const IS_MONATOMIC: bool = false;

    /// What depends on cx alone.
    fn column<V: Lanes, const D: usize>(coefficients: &[V; SYMMETRIC], cx: V) -> [V; AXES];

    /// G, and the target of h over Kθ.
    fn value<V: Lanes, const D: usize>(
        coefficients: &[V; SYMMETRIC],
        column: &[V; AXES],
        c: &[V; D],
        m: V,
    ) -> [V; 2];
}

/// G = M (Bhatnagar, Gross and Krook, 1954).
pub(super) struct Bgk;

impl Kernel for Bgk {
    #[inline(always)]
    fn column<V: Lanes, const D: usize>(_: &[V; SYMMETRIC], cx: V) -> [V; AXES] {
        [cx; AXES]
    }

    #[inline(always)]
    fn value<V: Lanes, const D: usize>(_: &[V; SYMMETRIC], _: &[V; AXES], _: &[V; D], m: V) -> [V; 2] {
        [m, m]
    }
}

/// The moments that a target has beyond its Maxwellian's, for a batch of unknowns.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct StoredMoments([Pack; AXES + SYMMETRIC]);

impl StoredMoments {
    #[inline(always)]
    pub fn load<V: Lanes, const D: usize>(&self) -> NonEquilibrium<V, D> {
        let zero = [V::zero(); D];
        let stress = tabulate!([zero; D], a => tabulate!(zero, b => V::load(&self.0[D + symmetric(a, b)])));
        NonEquilibrium { heat_flux: V::load_all(&self.0), stress }
    }

    #[inline(always)]
    pub fn store<V: Lanes, const D: usize>(&mut self, moments: &NonEquilibrium<V, D>) {
        V::store_all(moments.heat_flux, &mut self.0);
        for a in 0..D {
            for b in 0..=a {
                self.0[D + symmetric(a, b)] = moments.stress[a][b].pack();
            }
        }
    }
}

/// The shapes of all batches, and in linear cells of each of their modes. There are none for BGK.
pub(crate) struct Target {
    pub model: Model,
    pub shapes: Vec<Shape>,
}

impl Target {
    pub fn new(model: Model, space: &Space) -> Result<Self> {
        let batches =
            if model == Model::Bgk { 0 } else { space.point_count().div_ceil(LANES) * space.point_stride() };
        Ok(Self { model, shapes: filled(batches, Shape::zeroed())? })
    }

    /// Room for the moments of each shape.
    pub fn new_moments(&self) -> Result<Vec<StoredMoments>> {
        filled(self.shapes.len(), StoredMoments::zeroed())
    }
}
