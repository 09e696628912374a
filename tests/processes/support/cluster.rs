//! A cluster on reserved loopback ports, whose processes are started one by one.

use std::fs::{self, File};
use std::io::Read;
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;

use baton_core::run_noiseless;
use baton_job::peers::Peers;
use baton_net::certs;
use baton_net::socket::Reservation;
use tempfile::TempDir;

use super::{Cable, Ended, Process, party, proxy, wait_until};

/// A job that is soon done.
pub(crate) const SHORT: &str = "protocol = 'chase'\nlength = 200";
/// A job that lasts long enough to be disturbed, and survives about 35 faults.
pub(crate) const STURDY: &str = "protocol = 'chase'\nlength = 1000\ntolerate = 600";

/// A job on bare links that is soon done.
pub(crate) const DIRECT: &str = "protocol = 'chase'\nlength = 1000\nscheme = 'direct'";

/// The sum of a count over the rows that parties printed.
pub(crate) fn total(parties: &[Ended], key: &str) -> u64 {
    let count = |party: &Ended| party.json()[key].as_u64().unwrap();
    parties.iter().map(count).sum()
}

/// Each process gets its own copy of peers.toml, made from these fields when it starts. So a test
/// changes a field between two starts to give two hosts different files.
pub(crate) struct Cluster {
    /// The body of `[job]`.
    pub(crate) job: String,
    /// The body of `[timeouts]`.
    pub(crate) timeouts: String,
    /// Any `[[line]]` tables.
    pub(crate) lines: String,
    pub(crate) proxied: bool,
    /// The folder of certificates.
    pub(crate) tls: Option<PathBuf>,
    /// What others dial. The proxy is at 0, and each party at its id. An empty one is left out.
    pub(crate) addresses: Vec<String>,
    /// What each binds, in the same order.
    pub(crate) listens: Vec<String>,
    ports: Vec<Reservation>,
    dir: TempDir,
}

impl Cluster {
    pub(crate) fn new(parties: usize, job: &str) -> Self {
        let ports: Vec<_> = (0..=parties).map(|_| Reservation::new().unwrap()).collect();
        Self {
            job: job.to_owned(),
            // So long that a loaded machine causes no timeout.
            timeouts: "connect = '200s'\nframe = '30s'\npeer = '120s'".to_owned(),
            lines: String::new(),
            proxied: false,
            tls: None,
            addresses: ports.iter().map(|it| it.address().to_string()).collect(),
            listens: ports.iter().map(|it| it.address().to_string()).collect(),
            ports,
            dir: TempDir::new().unwrap(),
        }
    }

    pub(crate) fn with_proxy(mut self) -> Self {
        self.proxied = true;
        self
    }

    pub(crate) fn with_tls(mut self) -> Self {
        let dir = self.dir().join("tls");
        certs::generate(&dir, self.parties()).unwrap();
        self.tls = Some(dir);
        self
    }

    /// Joins each pair by a cable of its own, and takes the addresses of all parties but `addressed`.
    pub(crate) fn wire(&mut self, pairs: &[(usize, usize)], addressed: &[usize]) -> Vec<Cable> {
        for id in (1..=self.parties()).filter(|id| !addressed.contains(id)) {
            self.addresses[id].clear();
        }
        let cables: Vec<_> = pairs.iter().map(|_| Cable::new("")).collect();
        for ((one, other), cable) in pairs.iter().zip(&cables) {
            let devices = [cable.path("a"), cable.path("b")];
            self.lines += &format!("[[line]]\nbetween = [{one}, {other}]\ndevices = {devices:?}\n");
        }
        cables
    }

    pub(crate) fn parties(&self) -> usize {
        self.ports.len() - 1
    }

    /// The folder that holds the copies of peers.toml.
    pub(crate) fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// Where party `id` listens; 0 is the proxy.
    pub(crate) fn port(&self, id: usize) -> SocketAddr {
        self.ports[id].address()
    }

    /// Writes peers.toml as the fields now stand.
    pub(crate) fn write(&self) -> PathBuf {
        let endpoint = |id: usize| {
            let (address, listen) = (&self.addresses[id], &self.listens[id]);
            match address.is_empty() {
                true => String::new(),
                false => format!("address = '{address}'\nlisten = '{listen}'\n"),
            }
        };
        let mut text = format!("[job]\n{}\n[timeouts]\n{}\n", self.job, self.timeouts);
        if self.proxied {
            text += &format!("[proxy]\n{}", endpoint(0));
        }
        if let Some(dir) = &self.tls {
            text += &format!("[tls]\ndir = '{}'\n", dir.display());
        }
        for id in 1..=self.parties() {
            text += &format!("[[party]]\nid = {id}\n{}", endpoint(id));
        }
        text += &self.lines;
        let copies = fs::read_dir(self.dir()).unwrap().count();
        let path = self.dir().join(format!("peers-{copies}.toml"));
        fs::write(&path, text).unwrap();
        path
    }

    /// `party --json` for party `id`, whose input is its id.
    pub(crate) fn command(&self, id: usize) -> Command {
        let mut command = party(&format!("--id {id} --input {id} --json --peers"));
        command.arg(self.write());
        command
    }

    pub(crate) fn start(&self, id: usize) -> Process {
        Process::spawn(&mut self.command(id))
    }

    /// Starts party `id` and waits until it listens, so that its start counts against no timeout.
    pub(crate) fn start_listening(&self, id: usize) -> Process {
        self.listening(id, self.start(id))
    }

    /// Waits until `host`, which is party `id` or the proxy, listens or has ended.
    pub(crate) fn listening(&self, id: usize, mut host: Process) -> Process {
        wait_until("a host to listen", || {
            (host.has_ended() || TcpStream::connect(self.port(id)).is_ok()).then_some(())
        });
        host
    }

    /// Where party `id` keeps its journal.
    pub(crate) fn journal(&self, id: usize) -> PathBuf {
        self.dir().join(format!("journal-{id}"))
    }

    /// The bytes of that journal behind its header.
    pub(crate) fn recorded(&self, id: usize) -> u64 {
        let behind_header = || {
            let (mut file, mut start) = (File::open(self.journal(id)).ok()?, [0; 18]);
            file.read_exact(&mut start).ok()?;
            let header = 26 + u64::from(u32::from_le_bytes(*start.last_chunk()?));
            file.metadata().ok()?.len().checked_sub(header)
        };
        behind_header().unwrap_or(0)
    }

    /// [`Self::command`] with that journal.
    pub(crate) fn journaled(&self, id: usize) -> Command {
        let mut command = self.command(id);
        command.arg("--journal").arg(self.journal(id));
        command
    }

    pub(crate) fn start_journaled(&self, id: usize) -> Process {
        Process::spawn(&mut self.journaled(id))
    }

    pub(crate) fn start_all(&self) -> Vec<Process> {
        (1..=self.parties()).map(|id| self.start(id)).collect()
    }

    /// Asserts that the parties, given in id order, end with the outputs of a noiseless run.
    #[track_caller]
    pub(crate) fn ends_right(&self, parties: impl IntoIterator<Item = Process>) -> Vec<Ended> {
        let ended: Vec<_> = parties.into_iter().map(Process::wait).collect();
        let rows = ended.iter().map(|party| party.expect(0, &[]).json());
        let outputs: Vec<_> = rows.map(|row| row["output"].clone()).collect();
        assert_eq!(outputs, self.expected());
        ended
    }

    /// Asserts that each party has the output of a noiseless run, or none and exit code 3 or 4.
    #[track_caller]
    pub(crate) fn ends_right_or_fails(
        &self,
        parties: impl IntoIterator<Item = Process>,
    ) -> Vec<Ended> {
        let ended: Vec<_> = parties.into_iter().map(Process::wait).collect();
        for (party, expected) in ended.iter().zip(self.expected()) {
            match party.code {
                Some(3) => assert!(party.json()["output"].is_null(), "{party:?}"),
                Some(4) => assert_eq!(party.stdout, ""),
                _ => assert_eq!(party.expect(0, &[]).json()["output"], expected),
            }
        }
        ended
    }

    pub(crate) fn expected(&self) -> Vec<String> {
        let job = Peers::load(&self.write()).unwrap().load_job().unwrap();
        let inputs: Vec<_> = (1..=self.parties()).map(|id| id.to_string()).collect();
        let machines = job.program.start_all(&inputs).unwrap();
        run_noiseless(job.plan.schedule(), machines, |_, _| ()).unwrap()
    }

    pub(crate) fn start_proxy(&self, args: &str) -> Process {
        Process::spawn(proxy(args).arg("--peers").arg(self.write()))
    }
}
