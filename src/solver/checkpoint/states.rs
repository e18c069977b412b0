//! Reading the state alone from a stream, so that f is never held.

use std::io::{self, Read};

use super::cells::CellReader;
use super::load::{require_all_found, require_same_state};
use super::record::{self, CHECKSUM, Header, PREFIX, Record};
use crate::coupling::StateView;
use crate::runtime::error::{Error, ErrorKind, Result, require};
use crate::runtime::memory::{copied, filled, reserve};
use crate::solver::handle::Solver;

impl Solver {
    /// Writes this block's part of a checkpoint's state into the host's, as a first guess for
    /// [`Self::solve_steady`]. It takes no memory for f, and does not change the solver.
    pub fn load_state(&mut self, mut checkpoint: impl Read, state: &mut StateView) -> Result<()> {
        self.check_shape(state, "the state")?;
        let engine = self.engine()?;
        if engine.context.is_idle() {
            return Ok(());
        }
        let (context, mut q, mut is_first) = (&engine.context, copied(&engine.solution.q)?, true);
        let mut found = context.block().per_cell(false)?;
        loop {
            let (mut stream, mut start) =
                (Summed { source: &mut checkpoint, sum: Default::default() }, Vec::new());
            stream.append(&mut start, PREFIX + CHECKSUM)?;
            if start.is_empty() && !is_first {
                break;
            }
            let (version, length) = record::prefix(&start, std::mem::take(&mut is_first))?;
            let content = usize::try_from(length).unwrap_or(usize::MAX).saturating_sub(CHECKSUM);
            // Only its own content tells the length of a header.
            while start.len() < content && record::split(&start[PREFIX..], version).is_err() {
                let count = start.len().min(content - start.len());
                require_whole(stream.append(&mut start, count)? == count)?;
            }
            let Record { header, cells } = record::split(&start[PREFIX..], version)?;
            let cell_bytes = content.saturating_sub(start.len()) + cells.len();
            let cells = without_gas(&header, cell_bytes, &mut cells.chain(&mut stream))?;
            let (sum, mut stored) = (stream.sum.clone().finalize(), Vec::new());
            require_whole(stream.append(&mut stored, CHECKSUM)? == CHECKSUM)?;
            record::require_checksum(sum, &stored)?;
            require_same_state(context, &header)?;
            CellReader::of_states(context, &header)?.read_states(
                &Record { header, cells: &cells },
                &mut q,
                &mut found,
            )?;
        }
        require_all_found(context, &found)?;
        engine.export(&q, state)
    }
}

/// The cells of a record, which take so many `bytes`, with their flags and states alone.
fn without_gas(header: &Header, bytes: usize, source: &mut impl Read) -> Result<Vec<u8>> {
    let count = header.edges.iter().fold(1_usize, |count, edges| count.saturating_mul(edges.len() - 1));
    let (unknowns, mut kept) = (header.unknowns(), Vec::new());
    let (length, short) = (bytes.checked_div(count).unwrap_or(0), header.layout.cell_bytes(unknowns, 0));
    let fits = length * count == bytes && (count == 0 || length >= short);
    require!(fits, Checkpoint, "the checkpoint is damaged: a record has the wrong size");
    let mut cell = filled(length, 0)?;
    reserve(&mut kept, count * short)?;
    for _ in 0..count {
        source.read_exact(&mut cell).or_else(|error| {
            require_whole(error.kind() != io::ErrorKind::UnexpectedEof).and(Err(unreadable(error)))
        })?;
        let (flag, values) = cell.split_at(size_of::<f64>());
        kept.extend(flag);
        values
            .chunks_exact(values.len() / unknowns)
            .for_each(|own| kept.extend(&own[..(short - flag.len()) / unknowns]));
    }
    Ok(kept)
}

fn require_whole(is_whole: bool) -> Result<()> {
    require!(is_whole, Checkpoint, "the checkpoint is truncated");
    Ok(())
}

fn unreadable(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read the checkpoint: {error}"))
}

/// A source, with the checksum of what it has given.
struct Summed<R> {
    source: R,
    sum: crc32fast::Hasher,
}

impl<R: Read> Summed<R> {
    /// Returns how many of `count` bytes there were.
    fn append(&mut self, bytes: &mut Vec<u8>, count: usize) -> Result<usize> {
        reserve(bytes, bytes.len() + count)?;
        self.take(count as u64).read_to_end(bytes).map_err(unreadable)
    }
}

impl<R: Read> Read for Summed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(buffer).inspect(|&count| self.sum.update(&buffer[..count]))
    }
}
