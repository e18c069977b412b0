//! The one process of a build without MPI.

use std::io::{self, Write};

use bytemuck::Pod;
use rarefy::Communicator;

use super::launcher::exceeds;
use super::layout::Block;
use crate::failure::{Failure, Result};

pub struct World;

impl World {
    pub fn alone() -> Self {
        Self
    }

    /// Under `mpirun`, every process would do the whole run and write over the others.
    pub fn join() -> Result<Self> {
        match ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find(|name| exceeds(name, 1)) {
            Some(name) => Err(Failure::input(format!(
                "{name} says that this is one of several ranks, but this program has no MPI; \
                 build it with `--features mpi`"
            ))),
            None => Ok(Self),
        }
    }

    pub fn allows_threads(&self) -> bool {
        true
    }

    pub fn sum_on_node(&self, value: u64) -> u64 {
        value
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

    pub fn concatenate(
        &self,
        sink: &mut dyn Write,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        write(sink)
    }

    pub fn communicator(&self, _block: &Block) -> Option<Box<dyn Communicator>> {
        None
    }
}
