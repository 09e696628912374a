//! The files and commands of a cluster of `party --id` processes on loopback.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use baton_net::socket::Reservation;
use tempfile::TempDir;

use crate::party::{Job, Party, Run};

pub(crate) const PARTIES: usize = 5;

pub(crate) struct Cluster<'a> {
    party: &'a Party,
    dir: TempDir,
    ports: Vec<Reservation>,
    /// The job in the simulator, on quiet links.
    pub(crate) simulated: Run,
}

/// A loopback port for each party.
pub(crate) fn reserve_ports() -> Result<Vec<Reservation>> {
    (0..PARTIES).map(|_| Ok(Reservation::new()?)).collect()
}

impl<'a> Cluster<'a> {
    /// `settings` are further flags of `party init`.
    pub(crate) fn new(party: &'a Party, job: &Job, settings: &[&str]) -> Result<Self> {
        let cluster = Self {
            party,
            dir: TempDir::new()?,
            ports: reserve_ports()?,
            simulated: party.run("sim", job)?,
        };
        let hosts: Vec<_> = cluster.addresses().map(|it| it.to_string()).collect();
        let mut init = party.command();
        init.args(["init", "--quiet", "--hosts", &hosts.join(",")]);
        init.args(job.arguments()).args(settings);
        let ended = init.arg("--dir").arg(cluster.dir.path()).output()?;
        ensure!(
            ended.status.success(),
            "`party init` failed:\n{}",
            String::from_utf8_lossy(&ended.stderr)
        );
        Ok(cluster)
    }

    /// What the others dial, for each party in id order.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = SocketAddr> {
        self.ports.iter().map(Reservation::address)
    }

    pub(crate) fn peers(&self) -> PathBuf {
        self.dir.path().join("peers.toml")
    }

    pub(crate) fn command(&self, id: usize) -> Command {
        let mut command = self.party.command();
        command.arg(format!("--id={id}"));
        command.arg("--peers").arg(self.peers());
        command
    }

    /// Fails unless this is the party's output in the simulator.
    pub(crate) fn check(&self, id: usize, output: &str) -> Result<()> {
        let expected = self.simulated.output(id)?;
        ensure!(
            output == expected,
            "party {id} printed {output:?}, not {expected:?}"
        );
        Ok(())
    }
}
