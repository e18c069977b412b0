//! Checkpoints: the solver's records, with the history attached to the first.
//!
//! The Euler scheme has no solver to save. Its file is `EULER_MAGIC`, the same attachment with the host's state
//! in it, and a CRC-32 of both.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::Path;

use rarefy::{Conserved3d, replace_file, write_atomically};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};
use crate::flow::Flow;
use crate::history::History;
use crate::messages::rounded;
use crate::planar;

pub const FILE_NAME: &str = "checkpoint.rarefy";
const EULER_MAGIC: &[u8] = b"rarefy euler checkpoint\n";
const VERSION: u32 = 2;

/// It is read first, since a newer attachment may have any other fields.
#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Attachment {
    version: u32,
    problem: Problem,
    #[serde(rename = "ledger")]
    history: History,
    /// It is empty where the solver's records hold the state.
    #[serde(deserialize_with = "planar::lists")]
    euler_state: Vec<[f64; 5]>,
}

/// What a checkpoint must have in common with the case. The solver alone would also load a part of the mesh.
#[derive(PartialEq, Serialize, Deserialize)]
struct Problem {
    gamma: f64,
    shape: [usize; 4],
    /// In x and y, and in z if the mesh has that.
    edges: Vec<Vec<f64>>,
}

impl Problem {
    fn of(flow: &Flow) -> Self {
        let (mesh, settings) = (&flow.case.mesh, &flow.case.settings);
        let edges = (0..mesh.dimensions().max(2)).map(|axis| mesh.edges(axis).to_vec()).collect();
        Self { gamma: settings.gas.gamma, shape: mesh.shape(settings.points), edges }
    }
}

/// Collective.
pub fn save(flow: &Flow, history: &History, path: &Path) -> Result<()> {
    let world = flow.world;
    let mut history = history.clone();
    history.steady.gather(flow);
    let own_state = flow.host.states().filter(|_| !flow.is_kinetic());
    let euler_state = flow.gather(own_state.map(|state| state.0).collect());
    let attachment = Attachment { version: VERSION, problem: Problem::of(flow), history, euler_state };
    let text = if world.is_root() { serde_json::to_vec(&attachment) } else { Ok(Vec::new()) };
    let text = text.expect("plain data can be written to memory");
    if flow.is_kinetic() {
        return save_records(flow, &text, path);
    }
    let mut bytes = [EULER_MAGIC, &text].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    world.on_root(|| Ok(write_atomically(path, &bytes)?))
}

/// Streams the record of each rank into the root's file, so that none holds a copy of f. Collective.
fn save_records(flow: &Flow, attachment: &[u8], path: &Path) -> Result<()> {
    let (world, mut has_streamed) = (flow.world, false);
    let stream = |sink: &mut dyn Write| {
        let outcome =
            world.concatenate(sink, |own| flow.solver.save_to(own, attachment).map_err(io::Error::other));
        let everywhere = world.reduce_status(outcome.map_err(|error| Failure::run(error.to_string())));
        everywhere.map_err(|failure| io::Error::other(failure.message))
    };
    let written = world.is_root().then(|| {
        replace_file(path, |file| {
            has_streamed = true;
            stream(file)
        })
    });
    // The other ranks send even if the root could not open its file. Only the root reports a failure.
    if !has_streamed {
        let _ = stream(&mut io::sink());
    }
    world.reduce_status(written.transpose().map(drop).map_err(Failure::from))
}

/// Each rank reads the file for itself.
pub fn load(flow: &mut Flow, path: &Path) -> Result<History> {
    let loaded =
        std::fs::read(path).map_err(|error| error.to_string()).and_then(|bytes| restore(flow, &bytes));
    loaded.map_err(|cause| unusable(path, cause))
}

/// For the steady solver, which needs the state alone.
pub fn load_state(flow: &mut Flow, path: &Path) -> Result<()> {
    let file = File::open(path).map_err(|error| unusable(path, error))?;
    flow.solver.load_state(BufReader::new(file), &mut flow.host.view()).map_err(|error| unusable(path, error))
}

fn unusable(path: &Path, cause: impl Display) -> Failure {
    Failure::input(format!("cannot resume from {}: {cause}", path.display()))
}

fn restore(flow: &mut Flow, bytes: &[u8]) -> std::result::Result<History, String> {
    let text = match (flow.is_kinetic(), bytes.starts_with(EULER_MAGIC)) {
        (true, false) => {
            let loaded = flow
                .solver
                .load(bytes)
                .and_then(|text| flow.solver.export(&mut flow.host.view()).map(|()| text));
            loaded.map_err(|error| error.to_string())?
        }
        (false, true) => match bytes.split_last_chunk() {
            Some((body, &sum)) if crc32fast::hash(body).to_le_bytes() == sum => {
                body[EULER_MAGIC.len().min(body.len())..].to_vec()
            }
            _ => return Err("the checkpoint is truncated or damaged: its checksum is wrong".into()),
        },
        (true, true) => return Err("it is a checkpoint of the euler scheme, and has no distribution".into()),
        (false, false) => return Err("it is not a checkpoint of the euler scheme".into()),
    };
    let foreign = |_| "the checkpoint was not written by `rarefy run`".to_string();
    let Versioned { version } = serde_json::from_slice(&text).map_err(foreign)?;
    if version > VERSION {
        return Err(format!(
            "the checkpoint has version {version}, newer than the {VERSION} that this program reads"
        ));
    }
    let Attachment { problem, mut history, euler_state, .. } =
        serde_json::from_slice(&text).map_err(foreign)?;
    if problem != Problem::of(flow) {
        return Err("the checkpoint was made for another mesh, host, order or gamma".into());
    }
    if !flow.case.moves_in_z() && euler_state.iter().any(|[.., momentum_z, _]| *momentum_z != 0.0) {
        return Err("the gas of the checkpoint moves in z, and that of the case does not".into());
    }
    flow.host.set_states(flow.layout.part(flow.world.rank(), &euler_state).into_iter().map(Conserved3d));
    let end = flow.case.stepping.end;
    if history.time > end {
        let [time, end] = if rounded(history.time) > rounded(end) {
            [history.time, end].map(rounded)
        } else {
            [history.time, end]
        };
        return Err(format!("the checkpoint is at t = {time:?}, after time.end = {end:?}"));
    }
    history.steady.keep_own_part(flow);
    Ok(history)
}
