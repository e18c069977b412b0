//! Writing a block's record.

use std::io::{self, Write};
use std::path::Path;

use super::file::replace_file;
use super::record::{self, Header, Layout, push_numbers};
use crate::fluid::State;
use crate::runtime::error::{Error, ErrorKind, Result};
use crate::runtime::memory::{copied, with_capacity};
use crate::scheme::Kinetics;
use crate::solver::engine::Engine;
use crate::solver::handle::Solver;
use crate::space::Space;

impl Solver {
    /// This block's record: its state, f, velocity grid, time and warnings, and the caller's own `attachment`.
    /// The records of several blocks, one after another, are one checkpoint. Settings are not stored.
    pub fn save(&self, attachment: &[u8]) -> Result<Vec<u8>> {
        let writer = Writer::new(self.engine()?, attachment)?;
        let mut bytes = with_capacity(self.checkpoint_length(attachment.len())?)?;
        writer.write(&mut bytes).map_err(|error| Error::new(ErrorKind::Io, error.to_string()))?;
        Ok(bytes)
    }

    /// The length of the record that [`Self::save`] gives with an attachment of `attachment` bytes.
    pub(crate) fn checkpoint_length(&self, attachment: usize) -> Result<usize> {
        let engine = self.engine()?;
        let space = &engine.context.space;
        Ok(length(space, engine.solution.kinetics()?, attachment, space.block.cell_count))
    }

    /// Streams the same record, a cell at a time.
    pub fn save_to(&self, sink: &mut dyn Write, attachment: &[u8]) -> Result<()> {
        let written = Writer::new(self.engine()?, attachment)?.write(sink);
        written.map_err(|error| Error::new(ErrorKind::Io, error.to_string()))
    }

    /// Writes the same record to a file, as [`crate::write_atomically`] does, without a copy of f in memory.
    pub fn save_file(&self, path: &Path, attachment: &[u8]) -> Result<()> {
        let writer = Writer::new(self.engine()?, attachment)?;
        replace_file(path, |file| writer.write(file))
    }
}

fn layout(Kinetics { grid, gas, .. }: &Kinetics) -> Layout {
    Layout::new(
        grid.format.is_some(),
        grid.is_single().then(|| [gas.f.unit, gas.f.unit * grid.speed_unit.powi(2)]),
    )
}

/// That of a record with so many `cells`.
fn length(space: &Space, kinetics: &Kinetics, attachment: usize, cells: usize) -> usize {
    let (mesh, grid) = (&space.block.mesh, &kinetics.grid);
    let per_cell = layout(kinetics).cell_bytes(space.element.unknowns, grid.shape().iter().product());
    record::length(
        (0..mesh.dimensions()).map(|axis| mesh.edges(axis).len()),
        grid.dimensions,
        attachment,
        cells * per_cell,
    )
}

/// All that writing a record allocates.
struct Writer<'a> {
    space: &'a Space,
    q: &'a [State],
    kinetics: &'a Kinetics,
    /// The start of the record, and then one cell at a time.
    bytes: Vec<u8>,
    dense: Vec<f64>,
}

impl<'a> Writer<'a> {
    fn new(Engine { context, solution, .. }: &'a Engine, attachment: &[u8]) -> Result<Self> {
        let (space, mesh, kinetics) = (&context.space, &context.config.mesh, solution.kinetics()?);
        let header = Header {
            order: space.element.order,
            layout: layout(kinetics),
            gamma: context.gamma(),
            time: solution.time,
            steps: solution.counts.steps,
            edges: (0..mesh.dimensions()).map(|axis| copied(mesh.edges(axis))).collect::<Result<_>>()?,
            axes: kinetics.grid.specs(),
            grid_diagnostics: solution.grid_diagnostics,
            attachment,
        };
        let length = |cells| length(space, kinetics, attachment.len(), cells);
        let mut bytes = with_capacity(length(1))?;
        record::start(&header, length(mesh.cell_count()), &mut bytes);
        Ok(Self { space, q: &solution.q, kinetics, bytes, dense: kinetics.grid.dense()? })
    }

    fn write(self, sink: &mut dyn Write) -> io::Result<()> {
        let Self { space, q, kinetics: kinetics @ Kinetics { grid, gas, .. }, mut bytes, mut dense } = self;
        let (layout, velocities) = (layout(kinetics), dense.len() / grid.distributions.len());
        let mut checksum = crc32fast::Hasher::new();
        let mut emit = |bytes: &mut Vec<u8>| {
            checksum.update(bytes);
            sink.write_all(bytes).map(|()| bytes.clear())
        };
        emit(&mut bytes)?;
        for (cell, &in_equilibrium) in gas.in_equilibrium.iter().enumerate() {
            push_numbers(&mut bytes, &[in_equilibrium.into()]);
            for unknown in space.unknowns_of(cell) {
                if in_equilibrium {
                    dense.fill(0.0)
                } else {
                    gas.f.read_dense(grid, unknown, &mut dense)
                }
                layout.push(&mut bytes, q[unknown], &dense, velocities);
            }
            emit(&mut bytes)?;
        }
        sink.write_all(&checksum.finalize().to_le_bytes())
    }
}
