//! Saving a block and loading it, from any decomposition. `docs/checkpoints.md` describes the format.

mod record;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use record::{Header, Record, push_numbers};

use super::Solver;
use super::engine::Engine;
use super::transfer::Successor;
use crate::blocks::Method;
use crate::error::{Error, ErrorKind, Number, Result, fail, require};
use crate::memory::{copied, filled, with_capacity};
use crate::mesh::Points;
use crate::numerics::space::Space;
use crate::scheme::{Kinetics, Source};
use crate::simd::with_subnormals_flushed;
use crate::state::Conserved;
use crate::velocity::Grid;
use crate::velocity::choice::resumed;

/// Writes a file so that a crash or a full disk leaves either its old contents or the new.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_file(path, |file| file.write_all(bytes))
}

fn replace_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let write = || {
        let mut file = BufWriter::with_capacity(1 << 18, File::create(&partial)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
        fs::rename(&partial, path)
    };
    if let Err(error) = write() {
        let _ = fs::remove_file(&partial);
        fail!(Io, "cannot write {}: {error}", path.display());
    }
    // Makes the new name last. Not every file system can, and the file is whole either way.
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

impl Solver {
    /// This block's record: its state, f, velocity grid, time and warnings, and the caller's own `attachment`.
    /// The records of several blocks, one after another, are one checkpoint. Settings are not stored.
    pub fn save(&self, attachment: &[u8]) -> Result<Vec<u8>> {
        let writer = self.engine()?.writer(attachment)?;
        let mut bytes = with_capacity(self.checkpoint_length(attachment.len())?)?;
        writer.write(&mut bytes).map_err(|error| Error::new(ErrorKind::Io, error.to_string()))?;
        Ok(bytes)
    }

    /// The length of the record that [`Self::save`] gives with an attachment of `attachment` bytes.
    pub(crate) fn checkpoint_length(&self, attachment: usize) -> Result<usize> {
        let engine = self.engine()?;
        let (space, grid) = (&engine.setting.space, &engine.kinetics()?.grid);
        let cells = space.cell_count * numbers_per_cell(space, grid);
        Ok(record::length(&space.mesh, grid.dimensions, attachment, cells))
    }

    /// Writes the same record to a file, as [`write_atomically`] does, without a copy of f in memory.
    pub fn save_file(&self, path: &Path, attachment: &[u8]) -> Result<()> {
        let writer = self.engine()?.writer(attachment)?;
        replace_file(path, |file| writer.write(file))
    }

    /// Takes this block's cells from whichever records hold them, and returns the first record's attachment.
    /// With the same settings, blocks and instruction set, the run goes on bit for bit. Where the velocity settings
    /// ask for another grid than the stored one, f is carried over to it.
    pub fn load(&mut self, checkpoint: &[u8]) -> Result<Vec<u8>> {
        let engine = self.engine_mut()?;
        let records = record::read_all(checkpoint)?;
        let first = &records[0].header;
        if engine.is_idle() {
            engine.adopt_problem(first)?;
        }
        engine.check_same_problem(first)?;
        let mut kinetics = Kinetics::new(&engine.setting, engine.grid_of(&first.axes)?)?;
        let (space, mut q) = (&engine.setting.space, copied(&engine.q)?);
        let (mut found, mut advice) = (space.per_cell(false)?, first.advice);
        for record in &records {
            let header = &record.header;
            let same =
                (header.order, header.gamma, header.time, header.steps, &header.axes, header.edges.len())
                    == (first.order, first.gamma, first.time, first.steps, &first.axes, first.edges.len());
            require!(same, Checkpoint, "the checkpoint mixes records of different runs or times");
            if engine.read_cells(record, &mut kinetics, &mut q, &mut found)? {
                advice = header.advice;
            }
        }
        if let Some(cell) = found.iter().position(|found| !found) {
            fail!(
                Checkpoint,
                "the checkpoint is of another mesh: it has no {}",
                space.mesh.describe_cell(cell)
            );
        }
        with_subnormals_flushed(|| kinetics.f.measure(space.isa, &kinetics.grid, space.node_count()));
        let user = &engine.setting.config.velocities;
        let specs: Vec<_> =
            first.axes.iter().enumerate().map(|(axis, &stored)| resumed(user, axis, stored)).collect();
        if specs != first.axes {
            let successor = Successor::new(&engine.setting, &kinetics.grid, engine.grid_of(&specs)?)?;
            advice.carry_over(kinetics.grid.resolved(), successor.kinetics.grid.resolved());
            kinetics = with_subnormals_flushed(|| {
                successor.fill(&engine.setting, &mut engine.work, &q, &mut kinetics)
            })?;
        }
        let attachment = copied(first.attachment)?;
        if let (Source::Distribution, Some(old)) = (&engine.source, &mut engine.kinetics) {
            require!(
                old.grid.specs() == specs,
                Checkpoint,
                "the source was given on another velocity grid than the checkpoint's; remove it first"
            );
            kinetics.source = old.source.take();
        }
        engine.replace_kinetics(Some(kinetics));
        (engine.q, engine.advice, engine.resumed_at, engine.stale_resume) =
            (q, advice, Some(first.time), None);
        (engine.time, engine.counts.steps, engine.last_dt) = (first.time, first.steps, 0.0);
        // The second copy of f waits for the next step, when the checkpoint's bytes are gone. Should this fail,
        // that step tries again and reports it.
        let _ = with_subnormals_flushed(|| engine.sample_data());
        self.progress = (engine.time, engine.counts);
        Ok(attachment)
    }
}

pub(super) fn describe_stale_resume([stored, stepped]: [f64; 2]) -> String {
    format!(
        "the checkpoint is of t = {}, but the first step from it began at t = {}, so its distribution may not belong \
         to the host's state; load the checkpoint that was written with that state, or step from its time",
        Number(stored),
        Number(stepped)
    )
}

fn numbers_per_cell(space: &Space, grid: &Grid) -> usize {
    1 + space.nodes * (4 + grid.shape().iter().product::<usize>())
}

/// All that writing a record allocates.
struct Writer<'a> {
    engine: &'a Engine,
    kinetics: &'a Kinetics,
    /// The start of the record, and then one cell at a time.
    bytes: Vec<u8>,
    dense: Vec<f64>,
}

impl Writer<'_> {
    fn write(self, sink: &mut dyn Write) -> io::Result<()> {
        let Self { engine, kinetics: Kinetics { grid, f, stale, .. }, mut bytes, mut dense } = self;
        let (space, mut checksum) = (&engine.setting.space, crc32fast::Hasher::new());
        let mut emit = |bytes: &mut Vec<u8>| {
            checksum.update(bytes);
            sink.write_all(bytes).map(|()| bytes.clear())
        };
        emit(&mut bytes)?;
        for cell in 0..space.cell_count {
            push_numbers(&mut bytes, &[f64::from(u8::from(stale[cell]))]);
            for node in cell * space.nodes..(cell + 1) * space.nodes {
                if stale[cell] {
                    dense.fill(0.0)
                } else {
                    f.read_node(grid, node, &mut dense)
                }
                push_numbers(&mut bytes, &engine.q[node].0);
                push_numbers(&mut bytes, &dense);
            }
            emit(&mut bytes)?;
        }
        sink.write_all(&checksum.finalize().to_le_bytes())
    }
}

impl Engine {
    fn writer(&self, attachment: &[u8]) -> Result<Writer<'_>> {
        let (space, kinetics) = (&self.setting.space, self.kinetics()?);
        let header = Header {
            order: space.order,
            gamma: self.setting.config.gas.gamma,
            time: self.time,
            steps: self.counts.steps,
            edges: (0..space.dimensions).map(|axis| copied(space.mesh.edges(axis))).collect::<Result<_>>()?,
            axes: kinetics.grid.specs(),
            advice: self.advice,
            attachment,
        };
        let per_cell = numbers_per_cell(space, &kinetics.grid);
        let length =
            |cells| record::length(&space.mesh, header.axes.len(), attachment.len(), cells * per_cell);
        let mut bytes = with_capacity(length(1))?;
        record::start(&header, length(space.cell_count), &mut bytes);
        Ok(Writer { engine: self, kinetics, bytes, dense: kinetics.grid.dense()? })
    }

    /// An idle block has no problem of its own, so any checkpoint suits it.
    fn adopt_problem(&mut self, header: &Header) -> Result<()> {
        let own = Method::of(&self.setting.config);
        let points =
            if own.points.order() == header.order { own.points } else { Points::Lobatto(header.order) };
        self.adopt_method(Method { dimensions: header.edges.len(), points, gamma: header.gamma, ..own })?;
        self.setting.config.velocities.dimensions.take_if(|dimensions| *dimensions != header.axes.len());
        Ok(())
    }

    fn check_same_problem(&self, header: &Header) -> Result<()> {
        let (config, space) = (&self.setting.config, &self.setting.space);
        let differs = |what: &str, stored: &dyn std::fmt::Debug, own: &dyn std::fmt::Debug| {
            let (stored, own) = (format!("{stored:?}"), format!("{own:?}"));
            require!(
                stored == own,
                Checkpoint,
                "the checkpoint was made with {what} {stored}, but this run has {own}"
            );
            Ok(())
        };
        differs("mesh dimensions", &header.edges.len(), &space.dimensions)?;
        differs("order", &header.order, &space.order)?;
        differs("gamma", &header.gamma, &config.gas.gamma)?;
        let user = &config.velocities;
        differs("velocity dimensions", &header.axes.len(), &user.dimensions.unwrap_or(header.axes.len()))?;
        crate::config::require_room_for(header.axes.len(), header.gamma)
    }

    /// Reads the cells that this block shares with a record. Returns whether there were any.
    fn read_cells(
        &self,
        record: &Record,
        kinetics: &mut Kinetics,
        q: &mut [Conserved],
        found: &mut [bool],
    ) -> Result<bool> {
        let (space, grid, edges) = (&self.setting.space, &kinetics.grid, &record.header.edges);
        let per_node = 4 + grid.shape().iter().product::<usize>();
        let mut numbers = filled(numbers_per_cell(space, grid), 0.0)?;
        let stored_cells: usize = edges.iter().map(|edges| edges.len() - 1).product();
        require!(
            Some(record.cells.len()) == stored_cells.checked_mul(8 * numbers.len()),
            Checkpoint,
            "the checkpoint is damaged: a record has the wrong size"
        );
        // Another decomposition may round the same edges differently.
        let stored_place = |axis: usize, i: usize| {
            let (own, slack) = (&space.mesh.edges(axis)[i..], 1e-6 * space.widths[axis][i]);
            let k = edges[axis].partition_point(|&edge| edge < own[0] - slack);
            let pair = edges[axis].get(k..k + 2)?;
            ((pair[0] - own[0]).abs() <= slack && (pair[1] - own[1]).abs() <= slack).then_some(k)
        };
        let mut any = false;
        for cell in 0..space.cell_count {
            let [i, j] = space.place(cell);
            let (Some(i), Some(j)) =
                (stored_place(0, i), if space.dimensions == 2 { stored_place(1, j) } else { Some(0) })
            else {
                continue;
            };
            record.read_cell(j * (edges[0].len() - 1) + i, &mut numbers);
            (kinetics.stale[cell], found[cell], any) = (numbers[0] != 0.0, true, true);
            for (node, numbers) in (cell * space.nodes..).zip(numbers[1..].chunks_exact(per_node)) {
                q[node].0.copy_from_slice(&numbers[..4]);
                kinetics.f.write_node(grid, node, &numbers[4..]);
                if !(q[node].is_gas() && numbers.iter().all(|number| number.is_finite())) {
                    return Err(Error::new(
                        ErrorKind::Checkpoint,
                        format!("the checkpoint holds no gas in {}", space.mesh.describe_cell(cell)),
                    ));
                }
            }
        }
        Ok(any)
    }
}
