//! The one process of a build without MPI.

use bytemuck::Pod;
use rarefy::Communicator;

use super::Block;
use crate::failure::{Failure, Result};

pub struct World;

impl World {
    pub fn alone() -> Self {
        Self
    }

    /// Under `mpirun`, every process would do the whole run and write over the others.
    pub fn join() -> Result<Self> {
        let is_several =
            |name: &&str| std::env::var(name).is_ok_and(|size| size.parse().is_ok_and(|size: u32| size > 1));
        match ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find(is_several) {
            Some(name) => Err(Failure::input(format!(
                "{name} says that this is one of several ranks, but this program has no MPI; \
                 build it with `--features mpi`"
            ))),
            None => Ok(Self),
        }
    }

    pub fn rank(&self) -> usize {
        0
    }

    pub fn size(&self) -> usize {
        1
    }

    pub fn reduce_max(&self, _values: &mut [f64]) {}

    pub fn gather<T: Pod>(&self, values: Vec<T>) -> Vec<T> {
        values
    }

    pub fn communicator(&self, _block: &Block) -> Option<Box<dyn Communicator>> {
        None
    }
}
