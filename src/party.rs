//! One party of a real cluster.

use std::path::Path;
use std::sync::Arc;
use std::{panic, thread};

use baton_core::{Outcome, PartyId, Program, Protocol};
use baton_job::peers::Peers;
use baton_job::{Failure, Input, Job, advice, text};
use baton_net::Real;
use baton_net::journal::Journaling;

use crate::error::Error;

/// Runs party `id` of the cluster in the file `peers`, and returns its output.
///
/// The file's `[job]` may set the options of the plan, but names no protocol. `input` wins over
/// the input in the file. This blocks until the run is over, and logs through `tracing`.
///
/// # Errors
///
/// [`Error::exit_code`] tells a bad file or input, noise that won, and a failed peer apart.
pub fn run_party(
    protocol: impl Protocol,
    peers: impl AsRef<Path>,
    id: PartyId,
    input: Option<&str>,
) -> Result<String, Error> {
    run_apart(Program::new(protocol), peers.as_ref(), id, input, None)
}

/// As [`run_party`], and writes the run down in the file `journal`.
///
/// If the process is killed, the same call in a new one replays the journal and rejoins the run,
/// while the others wait. On the journal of a finished run it returns the output again. With
/// `sync` each step waits for the disk, so that the journal survives a power cut too.
///
/// # Errors
///
/// Those of [`run_party`]. A journal that is damaged, in use, or of another job, party or input is
/// a bad file, and is left as it is.
pub fn run_party_with_journal(
    protocol: impl Protocol,
    peers: impl AsRef<Path>,
    id: PartyId,
    input: Option<&str>,
    journal: impl AsRef<Path>,
    sync: bool,
) -> Result<String, Error> {
    let path = journal.as_ref();
    let journal = Some(Journaling { path, sync });
    run_apart(Program::new(protocol), peers.as_ref(), id, input, journal)
}

fn run_apart(
    program: Program,
    path: &Path,
    id: PartyId,
    input: Option<&str>,
    journal: Option<Journaling<'_>>,
) -> Result<String, Error> {
    // The mesh brings its own runtime, which could not start on a thread of the caller's.
    thread::scope(|scope| {
        let party = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || run(program, path, id, input, journal));
        party
            .map_err(Failure::other)?
            .join()
            .unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
    .map_err(Error)
}

/// As much as a main thread usually has, since the protocol's steps run on it.
const STACK_BYTES: usize = 8 << 20;

fn run(
    program: Program,
    path: &Path,
    id: PartyId,
    input: Option<&str>,
    journal: Option<Journaling<'_>>,
) -> Result<String, Failure> {
    let peers = Peers::load(path)?;
    if peers.proxy.is_some() {
        let reason = "noisy-proxy cannot load a protocol that is compiled in; remove [proxy], and put \
                      `noisy-proxy --link ADDRESS=LISTEN` between each party's `address` and its `listen`";
        return Err(text::InputError::in_file(path, reason).into());
    }
    let mut job = Job::with_program(program, &peers.job, peers.parties.len())?;
    let start = peers.start(
        &mut job,
        id,
        input.map(|text| Input::Text(text.into())).as_ref(),
    )?;
    let Outcome {
        output,
        error,
        noisiest,
        ..
    } = baton_net::run(
        Arc::new(Real),
        &peers,
        &job,
        start,
        journal,
        &mut (),
        &mut |_| {},
    )?
    .outcome;
    output.ok_or_else(|| {
        let advice = advice::for_cluster(job.plan.figures(), id, noisiest);
        let error = error.map(|error| format!("\nThe protocol's last error: {error}"));
        Failure::noise(format!(
            "the noise won: party {id} could confirm no output. {advice}{}",
            error.unwrap_or_default()
        ))
    })
}

/// Reads a text file as Baton reads its own: UTF-8 or UTF-16, with any line ends.
///
/// # Errors
///
/// The file cannot be read, is over 256 MiB, or is in another encoding.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    text::read(path.as_ref()).map_err(Error::input)
}
