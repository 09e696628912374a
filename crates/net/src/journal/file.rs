//! A journal on disk: opening, locking, reading back and appending.

use std::fmt::Display;
use std::fs::{File, Permissions, TryLockError};
use std::io::{self, BufReader, Seek};
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use baton_core::{Machine, Outcome, Traffic};
use baton_job::{Failure, destination, sources};

use super::batch::Tip;
use super::header::Header;
use super::reader::{Reader, Survey};
use super::record::Record;
use crate::handshake::Session;

/// It holds the seed of the party's keys, and all that the party has heard.
const MODE: u32 = 0o600;
/// Records that nothing depends on yet are written once there are this many bytes of them.
const BATCH_BYTES: usize = 8 << 10;
/// How long a process that has just been killed may still hold the lock.
const DYING: Duration = Duration::from_secs(1);

/// Where a party keeps its journal, and how.
#[derive(Debug, Clone, Copy)]
pub struct Journaling<'a> {
    /// The file, which is made if it is not there.
    pub path: &'a Path,
    /// Whether each batch must reach the disk, and not only the operating system.
    pub sync: bool,
}

impl Journaling<'_> {
    /// The job's settings in the file, if it is a journal already. Opening it finds any flaw.
    pub(crate) fn stored_settings(&self) -> Option<Vec<(String, String)>> {
        let file = self.path.is_file().then(|| File::open(self.path))?.ok()?;
        Some(Reader::open(BufReader::new(file)).ok()??.0.settings)
    }
}

/// What a journal turns out to hold.
pub(crate) enum Opened {
    /// A run that is new or under way.
    Running(Journal),
    /// A run that this party has left with this.
    Finished(Outcome, Traffic),
}

pub(crate) struct Journal {
    pub(crate) session: Session,
    /// An earlier process has written it.
    pub(crate) is_old: bool,
    path: PathBuf,
    sync: bool,
    /// Holds the lock.
    file: File,
    /// What earlier processes have written, until it has been read back.
    past: Option<Reader<BufReader<File>>>,
    tip: Tip,
    /// This process has changed the file, and first cut off any torn end.
    touched: bool,
    pending: Vec<u8>,
    sealed: Vec<u8>,
}

impl Journal {
    /// Opens or makes the journal of `machine`, whose job has these `settings`. One that is
    /// refused is left as it is, as is that of an edited program if the job wants the `same_source`.
    /// Beside it come the warnings that its run has earned so far.
    pub(crate) fn open(
        Journaling { path, sync }: Journaling<'_>,
        machine: &Machine,
        settings: &[(String, String)],
        same_source: bool,
    ) -> Result<(Opened, Vec<String>), Failure> {
        let refuse = |why: &dyn Display| refusal(path, why);
        let file = lock(path)?;
        let mut survey = Survey::of(from_start(&file, path)?).map_err(|flaw| refuse(&flaw))?;
        // Whoever mends a program that the others have refused has no run to lose.
        let is_mended =
            |it: &Header| it.mismatch(machine, settings).is_none() && it.edit(settings).is_some();
        if !survey.has_begun && survey.header.as_ref().is_some_and(is_mended) {
            survey = Survey::default();
        }
        let is_old = survey.header.is_some();
        let header = survey
            .header
            .unwrap_or_else(|| Header::new(machine, settings));
        if let Some(why) = header.mismatch(machine, settings) {
            return Err(refuse(&why));
        }
        let mut warnings = survey.warnings;
        if let Some(why) = header.edit(settings) {
            if same_source {
                return Err(refuse(&format!("{why}, or {}", sources::ALLOW)));
            }
            warnings.push(format!("the journal {} {why}", path.display()));
        }
        if let Some((outcome, traffic)) = survey.end {
            return Ok((Opened::Finished(outcome, traffic), warnings));
        }
        let past = Reader::open(from_start(&file, path)?).map_err(|flaw| refuse(&flaw))?;
        let mut journal = Self {
            session: header.session,
            is_old,
            path: path.into(),
            sync,
            file,
            past: past.map(|(_, reader)| reader),
            tip: survey.tip,
            touched: false,
            pending: Vec::new(),
            sealed: Vec::new(),
        };
        if !is_old {
            header.encode(&mut journal.pending);
            journal.commit()?;
        }
        if sync {
            journal
                .secure()
                .map_err(|error| journal.unwritable(&error))?;
        }
        Ok((Opened::Running(journal), warnings))
    }

    /// The next record that an earlier process wrote. After `None`, ask no more.
    pub(crate) fn recall(&mut self) -> Result<Option<Record<'_>>, Failure> {
        let next = self.past.as_mut().map_or(Ok(None), Reader::next);
        next.map_err(|flaw| refusal(&self.path, &flaw))
    }

    /// The refusal of a journal whose records are not those of this party's run.
    pub(crate) fn misfit(&self) -> Failure {
        let why = "does not fit what the party does now: the protocol has changed, or is not \
                   deterministic, which `party check` tests; start all parties again with new \
                   journals";
        refusal(&self.path, &why)
    }

    /// Adds a record to the next batch.
    pub(crate) fn note(&mut self, record: &Record<'_>) {
        record.encode(&mut self.pending);
    }

    /// Whether every record is in the file.
    pub(crate) fn is_committed(&self) -> bool {
        self.pending.is_empty()
    }

    /// Whether the next batch should wait no longer.
    pub(crate) fn is_due(&self) -> bool {
        self.pending.len() >= BATCH_BYTES
    }

    /// Writes the next batch, if there is one. After a failure nothing more may be written.
    pub(crate) fn commit(&mut self) -> Result<(), Failure> {
        match self.is_committed() {
            true => Ok(()),
            false => self.write().map_err(|error| self.unwritable(&error)),
        }
    }

    fn write(&mut self) -> io::Result<()> {
        let at = self.tip.bytes;
        if !std::mem::replace(&mut self.touched, true) {
            self.past = None;
            self.file.set_len(at)?;
            if self.file.metadata()?.permissions().mode() & 0o777 != MODE {
                // A volume may refuse this, and then its own owner has chosen who can read.
                let _ = self.file.set_permissions(Permissions::from_mode(MODE));
            }
        }
        self.sealed.clear();
        self.tip.seal(&self.pending, &mut self.sealed)?;
        self.pending.clear();
        self.file.write_all_at(&self.sealed, at)?;
        match self.sync {
            true => self.file.sync_data(),
            false => Ok(()),
        }
    }

    /// Has the file so far, and its name, reach the disk.
    fn secure(&self) -> io::Result<()> {
        self.file.sync_all()?;
        let path = self.path.canonicalize()?;
        File::open(path.parent().unwrap_or(&path))?.sync_all()
    }

    fn unwritable(&self, error: &io::Error) -> Failure {
        Failure::other(format!(
            "the journal {} cannot be written: {error}; make room on its disk and give the same \
             command again, for which the others wait as long as `peer` in [timeouts]",
            self.path.display()
        ))
    }
}

fn lock(path: &Path) -> Result<File, Failure> {
    let cannot = |error: io::Error| {
        let fix = "give --journal a file in a folder that exists and that this user may write";
        let why = destination::explain(&error, fix);
        refusal(path, &format!("cannot be opened: {why}"))
    };
    if path.metadata().is_ok_and(|it| !it.is_file()) {
        let why = "is no ordinary file; give --journal one that is";
        return Err(refusal(path, &why));
    }
    let mut options = File::options();
    options.read(true).write(true).create(true).mode(MODE);
    let file = options.open(path).map_err(cannot)?;
    let began = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::Error(error)) => return Err(cannot(error)),
            Err(TryLockError::WouldBlock) if began.elapsed() < DYING => sleep(DYING / 100),
            Err(TryLockError::WouldBlock) => {
                let why = "is in use by another process; stop that one, or give each party its \
                           own --journal";
                return Err(refusal(path, &why));
            }
        }
    }
}

fn from_start(mut file: &File, path: &Path) -> Result<BufReader<File>, Failure> {
    let copy = file.rewind().and_then(|()| file.try_clone());
    copy.map(BufReader::new)
        .map_err(|error| refusal(path, &format!("cannot be read: {error}")))
}

fn refusal(path: &Path, why: &dyn Display) -> Failure {
    Failure::input(format!("the journal {} {why}", path.display()))
}
