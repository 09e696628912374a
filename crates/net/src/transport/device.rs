//! Opens the device of a line: a serial port, a serial server, or stdin and stdout.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::thread;
use std::time::Duration;

use baton_job::Failure;
use baton_job::line::{Device, LineSettings};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::termios::{LocalModes, tcgetattr};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;

use crate::bridge::dial::dial;
use crate::bridge::join::keep_alive;
use crate::bridge::serial::Serial;

/// A serial server that does not answer for this long is named in the log, and dialled anew.
const ANSWER_WITHIN: Duration = Duration::from_secs(3);

pub(crate) trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

/// An open device.
pub(crate) struct Port {
    pub(crate) bytes: Box<dyn Duplex>,
    pub(crate) serial: Option<Serial>,
}

impl Port {
    /// Opens a device that needs no waiting, which a serial server does. It needs a runtime.
    pub(crate) fn open_now(
        device: &Device,
        settings: &LineSettings,
    ) -> Result<Option<Self>, Failure> {
        match device {
            Device::Serial(path) => serial(path, settings).map(Some),
            Device::Stdio => stdio().map(Some),
            Device::Tcp(_) => Ok(None),
        }
    }

    /// Opens any device.
    pub(crate) async fn open(device: &Device, settings: &LineSettings) -> Result<Self, Failure> {
        match device {
            Device::Serial(path) => serial(path, settings),
            Device::Stdio => stdio(),
            Device::Tcp(address) => server(address).await,
        }
    }

    fn new(bytes: impl Duplex + 'static, serial: Option<Serial>) -> Self {
        Self {
            bytes: Box::new(bytes),
            serial,
        }
    }
}

fn serial(path: &Path, line: &LineSettings) -> Result<Port, Failure> {
    let (serial, port) = Serial::open(path, line)?;
    Ok(Port::new(port, Some(serial)))
}

async fn server(address: &str) -> Result<Port, Failure> {
    let dialled = timeout(ANSWER_WITHIN, dial(address, keep_alive)).await;
    let dialled = dialled.unwrap_or_else(|_| Err(io::Error::other("the host does not answer")));
    let stream = dialled.map_err(|why| {
        Failure::network(format!(
            "cannot reach the serial server at {address}: {why}; start it, or check the address"
        ))
    })?;
    Ok(Port::new(stream, None))
}

/// Two threads do the waiting, since other processes may share these files and expect them to block.
fn stdio() -> Result<Port, Failure> {
    let cooks = LocalModes::ICANON | LocalModes::ECHO;
    if tcgetattr(io::stdin()).is_ok_and(|modes| modes.local_modes.intersects(cooks)) {
        return Err(Failure::input(
            "stdin is a terminal that edits and echoes its bytes; give --line the terminal's \
             path, connect pipes, or run `stty raw -echo` first",
        ));
    }
    let start = || -> io::Result<Port> {
        let mut input = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        let mut output = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        let (ours, mut inward) = UnixStream::pair()?;
        let mut outward = inward.try_clone()?;
        thread::Builder::new().spawn(move || {
            copy(&mut input, &mut inward);
            inward.shutdown(Shutdown::Both)
        })?;
        thread::Builder::new().spawn(move || {
            copy(&mut outward, &mut output);
            outward.shutdown(Shutdown::Both)
        })?;
        ours.set_nonblocking(true)?;
        Ok(Port::new(tokio::net::UnixStream::from_std(ours)?, None))
    };
    start().map_err(|error| Failure::other(format!("cannot use stdin and stdout: {error}")))
}

/// Copies until either side ends. `io::copy` would splice, and hold a pipe's lock while it waits.
fn copy(from: &mut (impl io::Read + AsFd), to: &mut (impl io::Write + AsFd)) {
    let mut buffer = [0; 4096];
    while let Some(count) = patiently(from, PollFlags::IN, |it| it.read(&mut buffer)) {
        let mut rest = &buffer[..count];
        while !rest.is_empty() {
            match patiently(to, PollFlags::OUT, |it| it.write(rest)) {
                Some(count) => rest = &rest[count..],
                None => return,
            }
        }
    }
}

/// Moves some bytes, unless the file has ended or failed. Its owner may have set it not to block.
fn patiently<F: AsFd>(
    file: &mut F,
    event: PollFlags,
    mut attempt: impl FnMut(&mut F) -> io::Result<usize>,
) -> Option<usize> {
    loop {
        match attempt(file).map_err(|error| error.kind()) {
            Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                let _ = poll(&mut [PollFd::new(file, event)], None);
            }
            moved => return moved.ok().filter(|&count| count > 0),
        }
    }
}
