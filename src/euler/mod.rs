//! SIGNATURES ONLY, until the engine lands.
#![allow(unused_variables)]
use crate::*;
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Limiter {
    #[default]
    Auto,
    None,
    Tvb(f64),
}
pub struct EulerHost {}
impl EulerHost {
    /// Lobatto(n) is the DG host, CellMeans the MUSCL host. Under a split scheme it takes the midpoint rule and zero-gradient inflows.
    pub fn new(config: &Config, limiter: Limiter) -> Result<Self> {
        todo!()
    }
    pub fn set_communicator(&mut self, communicator: Box<dyn Communicator>) {
        todo!()
    }
    /// Sets the state from a function of position: nodal values (taken just inside each cell), or cell means by quadrature.
    pub fn initialise(&mut self, state: impl FnMut([f64; 2]) -> Conserved) {
        todo!()
    }
    /// Packed in the order of Mesh::shape.
    pub fn state(&self) -> &[Conserved] {
        todo!()
    }
    pub fn state_mut(&mut self) -> &mut [Conserved] {
        todo!()
    }
    pub fn view(&mut self) -> StateView<'_> {
        todo!()
    }
    pub fn cell_means(&self) -> Vec<Conserved> {
        todo!()
    }
    /// The integral of the state over this block.
    pub fn totals(&self) -> Conserved {
        todo!()
    }
}
impl Host for EulerHost {
    fn arrays(&mut self) -> Result<(StateView<'_>, Report<'_>)> {
        todo!()
    }
    fn advance(&mut self, time: f64, dt: f64) -> Result<()> {
        todo!()
    }
}
