//! Stdin and stdout as a device.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::thread;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::termios::{LocalModes, tcgetattr};

use super::{Device, DeviceError, Duplex};

impl Device {
    /// Stdin and stdout. It needs a runtime.
    pub fn stdio() -> Result<Self, DeviceError> {
        let cooks = LocalModes::ICANON | LocalModes::ECHO;
        if tcgetattr(io::stdin()).is_ok_and(|modes| modes.local_modes.intersects(cooks)) {
            return Err(DeviceError::Unsuitable(
                "stdin is a terminal that edits and echoes its bytes; give --line the terminal's \
                 path, connect pipes, or run `stty raw -echo` first"
                    .into(),
            ));
        }
        let unusable =
            |error| DeviceError::Unavailable(format!("cannot use stdin and stdout: {error}"));
        Ok(Self::Once(Some(start().map_err(unusable)?)))
    }
}

/// Two threads do the waiting, since other processes may share these files and expect them to block.
fn start() -> io::Result<Box<dyn Duplex>> {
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
    Ok(Box::new(tokio::net::UnixStream::from_std(ours)?))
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
