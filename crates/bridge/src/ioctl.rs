//! Two questions to Linux that no safe call asks. Other systems give no answer.

use std::os::fd::AsFd;

/// How many bytes written to a TCP socket its peer has yet to acknowledge.
pub(crate) fn unacknowledged(socket: impl AsFd) -> Option<i32> {
    #[cfg(target_os = "linux")]
    return ask::<{ libc::TIOCOUTQ as rustix::ioctl::Opcode }>(socket);
    #[cfg(not(target_os = "linux"))]
    return (None, socket).0;
}

/// Whether a terminal has `TIOCEXCL` set, which does not keep root from opening it.
pub(crate) fn is_exclusive(terminal: impl AsFd) -> Option<bool> {
    #[cfg(target_os = "linux")]
    return ask::<{ libc::TIOCGEXCL as rustix::ioctl::Opcode }>(terminal).map(|it| it != 0);
    #[cfg(not(target_os = "linux"))]
    return (None, terminal).0;
}

#[cfg(target_os = "linux")]
fn ask<const REQUEST: rustix::ioctl::Opcode>(file: impl AsFd) -> Option<i32> {
    use rustix::ioctl::{Getter, ioctl};
    // SAFETY: both requests above write one `int`, and nothing else.
    #[allow(unsafe_code)]
    unsafe { ioctl(file, Getter::<REQUEST, libc::c_int>::new()) }.ok()
}
