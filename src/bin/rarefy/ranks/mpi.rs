//! The ranks of `mpirun`.

use std::io::{self, BufWriter, Write};

use bytemuck::Pod;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Source};
use mpi::{Rank, Tag, Threading};
use rarefy::{Communicator, Faces};

use super::layout::Block;
use crate::failure::{Failure, Result};

/// Tags 0 to 5 are the sides.
const GATHER_TAG: Tag = 6;
/// MPI counts in 32 bits, and the fields can be larger.
const MESSAGE_BYTES: usize = 1 << 30;
/// A stream travels in pieces of at most this size. An empty one ends it.
const PIECE_BYTES: usize = 1 << 20;

pub struct World {
    universe: Option<Universe>,
}

impl World {
    pub fn alone() -> Self {
        Self { universe: None }
    }

    pub fn join() -> Result<Self> {
        let started = mpi::initialize_with_threading(Threading::Funneled);
        Ok(Self { universe: Some(started.ok_or_else(|| Failure::run("MPI could not be started"))?.0) })
    }

    /// The library's threads never call MPI, but their mere presence needs this level.
    pub fn allows_threads(&self) -> bool {
        self.universe.is_none() || mpi::environment::threading_support() >= Threading::Funneled
    }

    /// The sum over the ranks that share this one's memory.
    pub fn sum_on_node(&self, value: u64) -> u64 {
        let mut sum = value;
        if self.size() > 1 {
            let node = SimpleCommunicator::world().split_shared(0);
            node.all_reduce_into(&value, &mut sum, SystemOperation::sum());
        }
        sum
    }

    pub fn rank(&self) -> usize {
        self.universe.as_ref().map_or(0, |universe| universe.world().rank() as usize)
    }

    pub fn size(&self) -> usize {
        self.universe.as_ref().map_or(1, |universe| universe.world().size() as usize)
    }

    pub fn reduce_max(&self, values: &mut [f64]) {
        if self.size() > 1 {
            reduce_max(values);
        }
    }

    /// On the root, the values of all ranks in their order. Elsewhere, nothing.
    pub fn gather<T: Pod>(&self, mut values: Vec<T>) -> Vec<T> {
        if !self.is_root() {
            let world = SimpleCommunicator::world();
            let root = world.process_at_rank(0);
            root.send_with_tag(&(values.len() as u64), GATHER_TAG);
            for part in bytemuck::cast_slice::<T, u8>(&values).chunks(MESSAGE_BYTES) {
                root.send_with_tag(part, GATHER_TAG);
            }
            return Vec::new();
        }
        for rank in 1..self.size() {
            let world = SimpleCommunicator::world();
            let (sender, start) = (world.process_at_rank(rank as Rank), values.len());
            values.resize(start + sender.receive_with_tag::<u64>(GATHER_TAG).0 as usize, T::zeroed());
            for part in bytemuck::cast_slice_mut::<T, u8>(&mut values[start..]).chunks_mut(MESSAGE_BYTES) {
                sender.receive_into_with_tag(part, GATHER_TAG);
            }
        }
        values
    }

    /// Passes what each rank writes to the root's `sink`, in their order. The root takes all of it, even after an
    /// error, so that no rank waits in vain.
    pub fn concatenate(
        &self,
        sink: &mut dyn Write,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        if !self.is_root() {
            let mut stream = BufWriter::with_capacity(PIECE_BYTES, ToRoot);
            let outcome = write(&mut stream).and(stream.flush());
            ToRoot::send(&[]);
            return outcome;
        }
        let mut outcome = write(sink);
        for rank in 1..self.size() {
            let world = SimpleCommunicator::world();
            let receive = || world.process_at_rank(rank as Rank).receive_vec_with_tag::<u8>(GATHER_TAG).0;
            for piece in std::iter::repeat_with(receive).take_while(|piece| !piece.is_empty()) {
                outcome = outcome.and_then(|()| sink.write_all(&piece));
            }
        }
        outcome
    }

    pub fn communicator(&self, block: &Block) -> Option<Box<dyn Communicator>> {
        (self.size() > 1).then(|| Box::new(Neighbours(block.neighbours)) as _)
    }
}

impl Drop for World {
    /// After a panic, MPI_Finalize would wait for ever on ranks that wait for this one.
    fn drop(&mut self) {
        if let Some(universe) = self.universe.as_ref().filter(|_| std::thread::panicking()) {
            universe.world().abort(1);
        }
    }
}

struct ToRoot;

impl ToRoot {
    /// It waits for the root, so that pieces do not pile up there.
    fn send(piece: &[u8]) {
        SimpleCommunicator::world().process_at_rank(0).synchronous_send_with_tag(piece, GATHER_TAG);
    }
}

impl Write for ToRoot {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.chunks(PIECE_BYTES).next().inspect(|piece| Self::send(piece)).map_or(0, <[u8]>::len))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn reduce_max(values: &mut [f64]) {
    let mut own = [0.0; 32];
    for part in values.chunks_mut(own.len()) {
        let own = &mut own[..part.len()];
        own.copy_from_slice(part);
        SimpleCommunicator::world().all_reduce_into(&*own, part, SystemOperation::max());
    }
}

/// The rank beyond each side.
struct Neighbours([Option<usize>; 6]);

impl Communicator for Neighbours {
    fn exchange(&mut self, faces: &mut Faces) -> rarefy::Result<()> {
        let world = SimpleCommunicator::world();
        let beyond = |side: usize| self.0[side].map(|rank| world.process_at_rank(rank as Rank));
        let mut buffers = faces.buffers();
        let buffers: [_; 6] = std::array::from_fn(|_| buffers.next().unwrap_or_default());
        // All sends are posted before any receive waits, so no ring of ranks can lock.
        mpi::request::scope(|scope| {
            let sends: [_; 6] = std::array::from_fn(|side| {
                beyond(side).map(|rank| rank.immediate_send_with_tag(scope, buffers[side].0, side as Tag))
            });
            for (side, (_, incoming)) in buffers.into_iter().enumerate() {
                if let Some(rank) = beyond(side) {
                    rank.receive_into_with_tag(incoming, (side ^ 1) as Tag);
                }
            }
            sends.into_iter().flatten().for_each(|send| send.wait_without_status());
        });
        Ok(())
    }

    fn reduce_max(&mut self, values: &mut [f64]) -> rarefy::Result<()> {
        reduce_max(values);
        Ok(())
    }
}
