//! A child process that ends with its owner.

use std::process::{Child, Command};

use anyhow::{Context, Result};
use wait4::{ResUse, Wait4};

/// A process, which is killed if this is dropped.
pub(crate) struct Process(Option<Child>);

impl Process {
    pub(crate) fn start(command: &mut Command) -> Result<Self> {
        let child = command.spawn();
        let child = child.with_context(|| format!("cannot start {command:?}"))?;
        Ok(Self(Some(child)))
    }

    pub(crate) fn child(&mut self) -> &mut Child {
        self.0.as_mut().expect("only `wait` takes the child")
    }

    /// Waits for its end, and says how it ended and what it used.
    pub(crate) fn wait(mut self) -> Result<ResUse> {
        Ok(self.0.take().context("no process")?.wait4()?)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::process::Stdio;

    use rustix::process::{Pid, test_kill_process};

    use super::*;

    #[test]
    fn a_process_that_would_never_end_goes_with_its_owner() {
        let mut process = Process::start(Command::new("cat").stdin(Stdio::piped())).unwrap();
        let _kept_open = process.child().stdin.take();
        let pid = Pid::from_child(process.child());
        assert!(test_kill_process(pid).is_ok());
        drop(process);
        assert!(test_kill_process(pid).is_err());
    }
}
