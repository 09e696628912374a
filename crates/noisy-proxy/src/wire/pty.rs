//! One end of a wire: a pty, and the symbolic link by which programs find it.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use baton_job::Failure;
use rustix::fs::{Mode, OFlags, fcntl_setfl, open};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe::Receiver;

pub(super) struct Pty {
    master: File,
    /// The master again, where tokio can wait for it.
    written: Receiver,
    /// Held open, so that programs may come and go without hanging up the pty.
    _slave: OwnedFd,
    device: PathBuf,
    link: PathBuf,
}

impl Pty {
    /// Makes a raw pty at `link`, where nothing is replaced but a dead proxy's link.
    pub(super) fn new(link: &Path) -> Result<Self, Failure> {
        let pty = Self::open(link).map_err(|error| {
            Failure::network(format!("cannot make a pty: {error}; use fewer wires"))
        })?;
        let refuse = |why: &str| Failure::input(format!("cannot make {}: {why}", link.display()));
        if !link.exists() && fs::read_link(link).is_ok_and(|old| form(&old) == form(&pty.device)) {
            let _ = fs::remove_file(link);
        }
        match symlink(&pty.device, link) {
            Ok(()) => Ok(pty),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                Err(refuse("it exists; give each end a free path of its own"))
            }
            Err(error) => Err(refuse(&format!(
                "{error}; give --wire paths in a folder that you can write to"
            ))),
        }
    }

    fn open(link: &Path) -> io::Result<Self> {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let name = ptsname(&master, Vec::new())?;
        let slave = open(&name, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;
        // macOS refuses this until the slave is open.
        fcntl_setfl(&master, OFlags::NONBLOCK)?;
        let mut modes = tcgetattr(&slave)?;
        modes.make_raw();
        tcsetattr(&slave, OptionalActions::Now, &modes)?;
        // A pty's number is soon used again, so a killed proxy's link could lead to a stranger's
        // terminal. Where there is /proc, the link dies with the process.
        let device = match fs::canonicalize("/proc/self/fd") {
            Ok(files) => files.join(slave.as_raw_fd().to_string()),
            Err(_) => OsString::from_vec(name.into_bytes()).into(),
        };
        Ok(Self {
            written: Receiver::from_owned_fd_unchecked(master.try_clone()?)?,
            master: master.into(),
            _slave: slave,
            device,
            link: link.into(),
        })
    }

    /// Waits for what a program has written.
    pub(super) async fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.written.read(into).await
    }

    /// Gives programs `bytes`, and returns how many fitted. Like a UART, it waits for no reader.
    pub(super) fn offer(&self, bytes: &[u8]) -> usize {
        (&self.master).write(bytes).unwrap_or(0)
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if fs::read_link(&self.link).is_ok_and(|device| device == self.device) {
            let _ = fs::remove_file(&self.link);
        }
    }
}

/// A path without its numbers.
fn form(path: &Path) -> String {
    path.to_string_lossy().replace(char::is_numeric, "")
}
