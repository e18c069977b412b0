//! The one process of a build without MPI.

use bytemuck::Pod;
use rarefy::Communicator;

use super::Block;
use crate::failure::{Failure, Result};

/// Sizes and ranks that launchers set, and their values in a lone process. PMIx tells only the rank.
/// SLURM_NTASKS is not among them, since a job script has it too.
const LAUNCHER_VARIABLES: [(&str, u32); 8] = [
    ("OMPI_COMM_WORLD_SIZE", 1),
    ("PMI_SIZE", 1),
    ("MV2_COMM_WORLD_SIZE", 1),
    ("SLURM_STEP_NUM_TASKS", 1),
    ("SLURM_PROCID", 0),
    ("PMIX_RANK", 0),
    ("PMI_RANK", 0),
    ("PALS_RANKID", 0),
];

pub struct World;

impl World {
    pub fn alone() -> Self {
        Self
    }

    /// Under a launcher, every process would do the whole run and write over the others.
    pub fn join() -> Result<Self> {
        let exceeds = |&(name, most): &(&str, u32)| {
            std::env::var(name).is_ok_and(|value| value.trim().parse().is_ok_and(|value: u32| value > most))
        };
        match LAUNCHER_VARIABLES.into_iter().find(exceeds) {
            Some((name, _)) => Err(Failure::input(format!(
                "{name} says that this is one of several ranks, but this program has no MPI; \
                 build it with `--features mpi`, or pass --alone if each task has its own --out"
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

    pub fn communicator(&self, _block: &Block) -> Option<Box<dyn Communicator>> {
        None
    }
}
