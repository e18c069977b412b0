//! SIGNATURES ONLY, until the engine lands.
#![allow(unused_variables)]
use crate::*;
use ndarray::{Array4, ArrayView4};
use std::ops::Range;
use std::path::Path;

/// The gas at a point or in a cell. Stress is the pressure tensor less the pressure: xx, xy, yy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fields {
    pub state: Primitive,
    pub pressure: f64,
    pub stress: [f64; 3],
    pub heat_flux: [f64; 2],
    pub collision_time: f64,
}
/// What the gas did to one wall face over the last step, per area and time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WallLoad {
    pub pressure: f64,
    pub shear: f64,
    pub heat_flux: f64,
}
/// Work done since the solver was made or loaded (`steps` survives a checkpoint).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    pub steps: u64,
    pub exchanges: u64,
    pub reductions: u64,
    pub fallback_cells: u64,
    pub skipped_cells: u64,
    pub regrids: u64,
}
/// One velocity axis: rising nodes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VelocityAxis {
    pub kind: GridKind,
    pub range: [f64; 2],
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}
/// What `start` would use, found without allocating f.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    pub axes: Vec<VelocityAxis>,
    pub bytes: u64,
    pub step: f64,
    pub mean_free_path: [f64; 2],
    pub warnings: Vec<String>,
}

/// Refuses (ErrorKind::Memory, with the size needed) a mesh that cannot fit even with the smallest grid. Allocates nothing.
pub fn check_memory(cells: u64, dimensions: usize, points: Points) -> Result<()> {
    todo!()
}
/// Temporary file, fsync, rename.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    todo!()
}

pub struct Solver {}
impl Solver {
    pub fn new(config: Config) -> Result<Self> {
        todo!()
    }
    pub fn mesh(&self) -> &Mesh {
        todo!()
    }
    pub fn points(&self) -> Points {
        todo!()
    }
    /// The settings as they now are (setters update them).
    pub fn config(&self) -> Result<&Config> {
        todo!()
    }
    /// With one, Exchange and Reduce are never returned to the caller.
    pub fn set_communicator(&mut self, communicator: Box<dyn Communicator>) {
        todo!()
    }
    /// Local to this block. `cfl` None = the scheme's default. Errors with Memory if it would not fit.
    pub fn plan(&mut self, state: &StateView, cfl: Option<f64>) -> Result<Plan> {
        todo!()
    }
    /// Collective. Chooses the grid and sets f = M[state]. Optional: the first step does it. Needed before getters and before max_step under IMEX.
    pub fn start(&mut self, state: &mut StateView) -> Result<Request> {
        todo!()
    }
    /// Local to this block: the host takes the minimum over blocks. Infinite without cells.
    pub fn max_step(&mut self, state: &StateView, cfl: Option<f64>) -> Result<f64> {
        todo!()
    }
    /// Way 1. On any error the host's state and the solver are bit for bit as before. dt = 0 changes nothing.
    pub fn step(&mut self, host: &mut dyn Host, time: f64, dt: f64) -> Result<()> {
        todo!()
    }
    /// Way 2. On Advance the state holds what the host must advance; on Done it holds the result. IMEX gives Done at once.
    pub fn begin(&mut self, state: &mut StateView, time: f64, dt: f64) -> Result<Request> {
        todo!()
    }
    /// Answers Advance.
    pub fn finish(&mut self, state: &mut StateView, report: &Report) -> Result<Request> {
        todo!()
    }
    /// Answers Advance or Collide when the host's step failed; collective, so every block gets the error (possibly after a Reduce).
    pub fn fail(&mut self, state: &mut StateView, error: Error) -> Result<Request> {
        todo!()
    }
    /// Answers Exchange or Reduce.
    pub fn resume(&mut self, state: &mut StateView) -> Result<Request> {
        todo!()
    }
    /// Drops the step at any point and restores the state. Local: all blocks must abort together.
    pub fn abort(&mut self, state: &mut StateView) -> Result<()> {
        todo!()
    }
    /// What is being waited for; Done between steps.
    pub fn request(&self) -> Request {
        todo!()
    }
    pub fn faces(&mut self) -> Result<&mut Faces> {
        todo!()
    }
    pub fn reduction(&mut self) -> Result<&mut [f64]> {
        todo!()
    }
    /// Way 3 (split schemes only): sweeps, then asks Collide. `state` is the total state and is not changed until Done.
    pub fn begin_split(&mut self, state: &mut StateView, time: f64, dt: f64) -> Result<Request> {
        todo!()
    }
    /// While Collide is asked: the rates q_u/eps at t + dt/2 and at t + dt. The host then computes
    /// q* = dt/2 half; c_half = q* - dt/2 dPhi(q*); c_full = dt (full - dPhi(c_half)), with zero-gradient ends at inflows.
    pub fn uncollided_sources(&self, half: &mut StateView, full: &mut StateView) -> Result<()> {
        todo!()
    }
    /// Answers Collide; on Done `state` holds the new total state.
    pub fn relabel(
        &mut self,
        state: &mut StateView,
        collided_half: &StateView,
        collided_full: &StateView,
    ) -> Result<Request> {
        todo!()
    }

    /// Between steps; a side cannot change to or from Periodic or Neighbour. Values count for the whole next step: give those of its middle.
    pub fn set_boundary(&mut self, side: Side, faces: Range<usize>, boundary: Boundary) -> Result<()> {
        todo!()
    }
    /// One a cell; no allocation after the first call.
    pub fn set_collision_times(&mut self, times: &[f64]) -> Result<()> {
        todo!()
    }
    /// S = Maxwellian whose density is mass per volume and time (0 allowed). One a cell, or one a node of `node_positions`; empty removes it.
    pub fn set_source(&mut self, sources: &[Primitive]) -> Result<()> {
        todo!()
    }
    /// S, shaped like `distribution`.
    pub fn set_source_distribution(&mut self, source: ArrayView4<f64>) -> Result<()> {
        todo!()
    }
    /// [node, f or h, vy, vx]; node = cell * nodes_per_cell + (b * n + a), the library's Lobatto nodes.
    pub fn distribution_shape(&self) -> Result<[usize; 4]> {
        todo!()
    }
    pub fn distribution(&mut self) -> Result<Array4<f64>> {
        todo!()
    }
    /// It is refitted to the host's state at the next step.
    pub fn set_distribution(&mut self, distribution: ArrayView4<f64>) -> Result<()> {
        todo!()
    }
    pub fn node_positions(&self) -> Vec<[f64; 2]> {
        todo!()
    }
    pub fn velocity_axes(&self) -> Result<Vec<VelocityAxis>> {
        todo!()
    }
    /// Writes the solver's state into a host's arrays, as after `load`.
    pub fn export(&mut self, state: &mut StateView) -> Result<()> {
        todo!()
    }
    pub fn cell_fields(&mut self) -> Result<Vec<Fields>> {
        todo!()
    }
    pub fn node_fields(&mut self) -> Result<Vec<Fields>> {
        todo!()
    }
    /// Net fluxes of the last step, time-integrated face means, in the order of Mesh::face_shape.
    pub fn face_fluxes(&self, axis: usize) -> Result<&[Conserved]> {
        todo!()
    }
    /// One a face of the side; None where it is no wall. CallOrder before the first step (also just after load).
    pub fn wall_loads(&self, side: Side) -> Result<Vec<Option<WallLoad>>> {
        todo!()
    }
    pub fn warnings(&self) -> Vec<String> {
        todo!()
    }
    pub fn counts(&self) -> Counts {
        todo!()
    }
    /// time + dt of the last step; survives a checkpoint.
    pub fn time(&self) -> f64 {
        todo!()
    }
    /// Never Auto.
    pub fn simd(&self) -> Simd {
        todo!()
    }
    /// This block's record: versioned, with a checksum. `attachment` is the caller's own bytes.
    /// Records of several blocks, concatenated, are one checkpoint.
    pub fn save(&self, attachment: &[u8]) -> Result<Vec<u8>> {
        todo!()
    }
    /// Local. Takes this block's cells from whichever records hold them, so any decomposition resumes. Returns the first record's attachment.
    pub fn load(&mut self, checkpoint: &[u8]) -> Result<Vec<u8>> {
        todo!()
    }
}
