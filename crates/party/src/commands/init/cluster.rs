//! A new cluster's files, and which of them each process needs.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use baton_core::PartyId;
use baton_job::line::Key;
use baton_job::peers::{LineEntry, PartyEntry, Peers};
use baton_job::{Failure, Input, JobSpec};
use baton_net::{Role, certs};
use tempfile::{NamedTempFile, TempDir};

use super::Args;
use super::addresses::{self, Place};
use super::files::{Files, PRIVATE, PUBLIC};
use crate::staging::{lasting, no_room};

const PEERS: &str = "peers.toml";

/// One process.
pub(super) struct Host {
    pub(super) place: Place,
    /// The files that it needs.
    pub(super) files: Vec<String>,
    pub(super) input: HostInput,
}

/// Where a process gets its input from.
pub(super) enum HostInput {
    /// It has none, or an empty one.
    None,
    /// This file of the cluster.
    File(String),
    /// Its user must still name a file.
    Missing,
}

pub(super) struct Cluster {
    pub(super) hosts: Vec<Host>,
    pub(super) files: Files,
    pub(super) lines: Vec<LineEntry>,
    /// Whether it will run on other machines, or in other folders.
    pub(super) travels: bool,
}

impl Cluster {
    pub(super) fn new(args: &Args) -> Result<Self, Failure> {
        let places = addresses::places(args, args.job.parties())?;
        let (job, inputs) = args.job.load_for_hosts()?;
        let travels = args.per_host || places.iter().any(Place::is_remote);
        let host = |place: Place| Host {
            place,
            files: Vec::new(),
            input: HostInput::None,
        };
        let mut cluster = Self {
            hosts: places.into_iter().map(host).collect(),
            files: Files::default(),
            lines: Vec::new(),
            travels,
        };
        let lines = match args.shape.is_given() {
            true => Peers::on_lines(args.shape, inputs.len(), &args.dir, |_, _, at| {
                format!("/dev/ttyUSB{at}").into()
            })?,
            false => Peers::default(),
        };
        let mut peers = Peers {
            job: args.job.spec()?,
            timeouts: args.timeouts(lines.timeouts),
            lines: lines.lines,
            tls: (!args.no_tls).then(|| args.dir.join("tls")),
            ..Peers::default()
        };
        peers.job.same_source = peers.job.exec.as_ref().map(|_| true);
        cluster.add_protocol(&mut peers.job, &args.dir)?;
        for (id, input) in PartyId::all(inputs.len()).zip(&inputs) {
            let file = cluster.add_input(id, input)?;
            let is_given = args.job.has_input(id);
            cluster.hosts[id.index()].input = match &file {
                Some(file) => HostInput::File(file.clone()),
                None if is_given || job.needs_input(id) == Some(false) => HostInput::None,
                None => HostInput::Missing,
            };
            let empty = is_given.then(|| Input::Text(String::new()));
            peers.parties.push(PartyEntry {
                id,
                endpoint: (!args.shape.is_given())
                    .then(|| cluster.hosts[id.index()].place.endpoint.clone()),
                input: file.map(|file| Input::File(args.dir.join(file))).or(empty),
            });
        }
        peers.proxy = cluster
            .hosts
            .get(inputs.len())
            .map(|proxy| proxy.place.endpoint.clone());
        if !args.no_tls {
            cluster.add_certificates(inputs.len())?;
        }
        for line in &peers.lines {
            cluster.add_key(line.between)?;
        }
        cluster.add(PEERS, None, peers.to_toml(&args.dir)?, PUBLIC)?;
        cluster.lines = peers.lines;
        Ok(cluster)
    }

    /// The files again, in one folder for each process.
    pub(super) fn host_folders(&self) -> Files {
        let mut folders = Files::default();
        for host in &self.hosts {
            for path in &host.files {
                folders.add_from(&self.files, path, &host.place.role.file_stem());
            }
        }
        folders
    }

    /// Adds a file that only `owner` needs, or else everyone.
    fn add(
        &mut self,
        path: &str,
        owner: Option<Role>,
        content: impl Into<Vec<u8>>,
        mode: u32,
    ) -> Result<(), Failure> {
        for host in &mut self.hosts {
            if owner.is_none_or(|owner| owner == host.place.role) {
                host.files.push(path.into());
                host.files.sort();
            }
        }
        self.files.add(path, content, mode)
    }

    /// Copies the circuit. If the cluster travels, also copies the
    /// files that the program's command names, and runs it beside them.
    fn add_protocol(&mut self, job: &mut JobSpec, dir: &Path) -> Result<(), Failure> {
        if let Some(circuit) = &mut job.circuit {
            let name: String = circuit_name(circuit).into();
            self.add(&name, None, read(&lasting(circuit)?)?, PUBLIC)?;
            *circuit = dir.join(name);
        }
        if let Some(command) = job.exec.as_ref().filter(|_| self.travels) {
            for word in command {
                let Some(path) = file_below_here(word).filter(|path| !self.files.has(path)) else {
                    continue;
                };
                let mode = fs::metadata(word).map_or(PUBLIC, |it| it.permissions().mode() & 0o755);
                self.add(&path, None, read(Path::new(word))?, mode)?;
            }
            job.exec_dir = Some(dir.into());
        }
        Ok(())
    }

    fn add_input(&mut self, id: PartyId, input: &str) -> Result<Option<String>, Failure> {
        if input.is_empty() {
            return Ok(None);
        }
        let content = format!("{input}\n");
        let scratch = NamedTempFile::new().map_err(no_room)?;
        fs::write(&scratch, &content).map_err(no_room)?;
        if Input::File(scratch.path().into()).read().ok().as_deref() != Some(input) {
            return Err(Failure::input(format!(
                "party {id}'s input would change in a text file, which drops carriage returns and \
                 outer white space; trim it, or leave it out and give it to `party --id {id}` with --input"
            )));
        }
        let path = format!("inputs/{id}.txt");
        self.add(&path, Some(Role::Party(id)), content, PRIVATE)?;
        Ok(Some(path))
    }

    fn add_key(&mut self, between: [PartyId; 2]) -> Result<(), Failure> {
        let path = LineEntry::key_name(between);
        self.hosts[between[1].index()].files.push(path.clone());
        self.add(
            &path,
            Some(Role::Party(between[0])),
            Key::new_text(),
            PRIVATE,
        )
    }

    fn add_certificates(&mut self, parties: usize) -> Result<(), Failure> {
        let mut wanted = vec![("ca.pem".into(), None, PUBLIC)];
        for role in self.hosts.iter().map(|host| host.place.role) {
            wanted.push((role.file_stem() + ".pem", Some(role), PUBLIC));
            wanted.push((role.file_stem() + ".key", Some(role), PRIVATE));
        }
        let scratch = TempDir::new().map_err(no_room)?;
        certs::generate(scratch.path(), parties)?;
        for (name, owner, mode) in wanted {
            self.add(
                &format!("tls/{name}"),
                owner,
                read(&scratch.path().join(&name))?,
                mode,
            )?;
        }
        Ok(())
    }
}

fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    fs::read(path)
        .map_err(|error| Failure::input(format!("cannot read {}: {error}", path.display())))
}

/// The circuit's own name, if that is a plain one.
fn circuit_name(path: &Path) -> &str {
    let plain = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
    let name = path
        .file_name()
        .and_then(|name| name.to_str())
        .unwrap_or("");
    if name.ends_with(".txt") && name.starts_with(char::is_alphanumeric) && name.chars().all(plain)
    {
        name
    } else {
        "circuit.txt"
    }
}

/// `word` without its `./`, if it names a file in or below the working directory.
fn file_below_here(word: &str) -> Option<String> {
    let mut path = PathBuf::new();
    for part in Path::new(word).components() {
        match part {
            Component::CurDir => {}
            Component::Normal(name) => path.push(name),
            _ => return None,
        }
    }
    path.is_file().then(|| path.display().to_string())
}
