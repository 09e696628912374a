//! Ends a program's whole process group when this process ends, however it does.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

/// Waits for the end of stdin, and kills its own group. It outlasts a `kill 0` of the program's.
const SCRIPT: &str = "trap '' HUP INT QUIT TERM; read -r line; kill -s KILL 0";

/// A shell in the program's group. Only this process holds its stdin, which the system closes even
/// after SIGKILL, so no signal handler is needed.
pub(super) struct Warden(Child);

impl Warden {
    /// Joins the group that `program` leads. An image without a shell gets no warden.
    pub(super) fn watch(program: &Child) -> Option<Self> {
        Command::new("/bin/sh")
            .args(["-c", SCRIPT])
            .env_clear()
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(program.id().try_into().ok()?)
            .spawn()
            .inspect_err(|error| tracing::debug!("the program's group has no warden: {error}"))
            .map(Self)
            .ok()
    }
}

impl Drop for Warden {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
