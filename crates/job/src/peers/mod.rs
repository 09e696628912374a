//! peers.toml: the job, and where each party is.

mod keys;
#[cfg(test)]
mod line_tests;
mod lines;
mod read;
mod read_lines;
mod routes;
mod table;
#[cfg(test)]
mod tests;
mod write;

use std::path::{Path, PathBuf};
use std::time::Duration;

use baton_core::{Machine, PartyId};

pub use self::lines::{LineEntry, MAX_LINES};
pub use self::routes::{Routes, Unroutable};
use crate::columns;
pub use crate::endpoint::{Endpoint, parse_address};
use crate::failure::Failure;
use crate::input::Input;
use crate::job::Job;
use crate::line::{DeviceName, ShapeArgs};
use crate::spec::JobSpec;
use crate::text;
use crate::text::InputError;

/// A cluster. Its paths are relative to the working directory, unlike those in the file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Peers {
    /// What the parties run.
    pub job: JobSpec,
    /// How long they wait for each other.
    pub timeouts: Timeouts,
    /// The proxy that every link goes through, if any.
    pub proxy: Option<Endpoint>,
    /// The folder of certificates, if links use TLS.
    pub tls: Option<PathBuf>,
    /// Every party, in id order.
    pub parties: Vec<PartyEntry>,
    /// Every line, in the order of its parties' ids.
    pub lines: Vec<LineEntry>,
}

/// The wall-clock limits of a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timeouts {
    /// For the whole mesh to form.
    pub connect: Duration,
    /// After this much silence, what a party waits for is an erasure.
    pub frame: Duration,
    /// After this much silence, a peer is dead.
    pub peer: Duration,
}

impl Timeouts {
    /// The silence after which bare links stall. It leaves time to go on before a peer counts as dead.
    pub fn stall(&self) -> Duration {
        self.frame.min(self.peer / 2)
    }
}

impl Default for Timeouts {
    fn default() -> Self {
        Self {
            connect: Duration::from_secs(60),
            frame: Duration::from_secs(2),
            peer: Duration::from_secs(30),
        }
    }
}

/// One `[[party]]` table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PartyEntry {
    /// Who it is.
    pub id: PartyId,
    /// Where it is, unless it is reached over lines alone.
    pub endpoint: Option<Endpoint>,
    /// Its input. A file is read only by the party that it belongs to.
    pub input: Option<Input>,
}

impl Peers {
    /// Reads and checks a peers.toml, and no file that it names.
    pub fn load(path: &Path) -> Result<Self, InputError> {
        read::peers(path, &text::read(path)?)
    }

    /// A cluster on lines of this shape, with no job yet, and with its keys below `folder`. `device`
    /// names the end of a party's line, given the other party and how many lines it has before that.
    pub fn on_lines(
        shape: ShapeArgs,
        parties: usize,
        folder: &Path,
        device: impl Fn(PartyId, PartyId, usize) -> PathBuf,
    ) -> Result<Self, Failure> {
        let (mut peers, mut counts) = (Self::default(), vec![0; parties]);
        for [low, high] in shape.pairs(parties) {
            if peers.lines.len() == MAX_LINES {
                return Err(Failure::input(format!(
                    "a cluster has at most {MAX_LINES} lines; use fewer parties, or another shape"
                )));
            }
            let devices = [(low, high), (high, low)].map(|(id, other)| {
                counts[id.index()] += 1;
                DeviceName::Serial(device(id, other, counts[id.index()] - 1))
            });
            let line = LineEntry::keyed([low, high], devices, shape.baud(), folder);
            peers.lines.push(line);
        }
        let party = |id| PartyEntry {
            id,
            endpoint: None,
            input: None,
        };
        peers.parties = PartyId::all(parties).map(party).collect();
        peers.timeouts = peers.routes()?.timeouts;
        Ok(peers)
    }

    /// The paths between the parties.
    pub fn routes(&self) -> Result<Routes, Failure> {
        let routes = Routes::new(&self.parties, &self.lines);
        routes.map_err(|why| Failure::input(why.explain(&self.lines)))
    }

    /// The text of a peers.toml that will lie in `folder`, with comments.
    pub fn to_toml(&self, folder: &Path) -> Result<String, InputError> {
        write::peers(self, folder)
    }

    /// Loads and plans the job.
    pub fn load_job(&self) -> Result<Job, InputError> {
        Job::load(&self.job, self.parties.len())
    }

    /// The entry of party `id`.
    pub fn party(&self, id: PartyId) -> Result<&PartyEntry, InputError> {
        self.parties.get(id.index()).ok_or_else(|| {
            let reason = format!(
                "there is no party {id}; give an id from 1 to {}",
                self.parties.len()
            );
            self.job.origin.blame("", reason)
        })
    }

    /// Party `id` before the first round. `input` wins over the one in the file. If it is a table,
    /// its columns join the identity of `job`.
    pub fn start(
        &self,
        job: &mut Job,
        id: PartyId,
        input: Option<&Input>,
    ) -> Result<Start, InputError> {
        let entry = self.party(id)?;
        let source = input.or(entry.input.as_ref());
        let blame = |error| match input {
            Some(_) => error,
            None => self.job.origin.blame(&input_key(id), error),
        };
        if let Some(source) = source {
            let fix = input.map_or("input_file = \"FILE\"", |_| "--input @FILE");
            let folder = self.job.origin.file.as_deref().and_then(Path::parent);
            job.warn_of_file_name(id, source, folder.unwrap_or(Path::new("")), fix);
        }
        let text = source.map(Input::read).transpose().map_err(blame)?;
        let text = text.unwrap_or_default();
        let machine = job.start_with(id, &text, source).map_err(blame)?;
        let read = job.say_how_it_reads(id, &text, source, true);
        job.identity
            .extend(read.columns.as_deref().map(columns::setting));
        // `party init` leaves a sample where it is given no input.
        let is_listed = match (input, &entry.input) {
            (Some(Input::File(given)), Some(Input::File(listed))) => {
                given.canonicalize().ok() == listed.canonicalize().ok()
            }
            _ => input.is_none(),
        };
        Ok(Start {
            machine,
            is_sample: is_listed && job.default_input(id).is_some_and(|it| it == text),
            lacks_input: source.is_none() && job.needs_input(id) == Some(true),
        })
    }
}

/// A party before the first round.
pub struct Start {
    /// Its protocol.
    pub machine: Machine,
    /// Its input is the one that the seed makes up.
    pub is_sample: bool,
    /// It was given no input, though the protocol's sample has one.
    pub lacks_input: bool,
}

impl From<Machine> for Start {
    fn from(machine: Machine) -> Self {
        Self {
            machine,
            is_sample: false,
            lacks_input: false,
        }
    }
}

/// The name under which the job's origin keeps the line of a party's input.
fn input_key(id: PartyId) -> String {
    format!("input {id}")
}
