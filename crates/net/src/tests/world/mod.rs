//! Processes on virtual time, joined by connections in memory.
//!
//! Only one thread runs at a time, and time passes only while every process waits. So a timeout
//! costs no real time, and a loaded machine changes nothing.

mod cluster;
mod computer;
mod network;

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

pub(super) use cluster::{Cluster, DIRECT, Ended, SHORT, STURDY, total};
use computer::Computer;
pub(super) use computer::Process;
use network::Network;
pub(super) use network::{Fate, Passage};

use crate::transport::system::System;

pub(super) const SECOND: Duration = Duration::from_secs(1);
/// Time passes in steps of the first length after any traffic, which then grow to the second.
const STEPS: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(16)];
/// A wait that lasts longer is a hang.
const PATIENCE: Duration = Duration::from_secs(600);

#[derive(Default)]
pub(crate) struct World {
    network: Arc<Network>,
    computers: Vec<Arc<Computer>>,
    step: Duration,
    /// The bytes that the network had carried at the last step.
    carried: usize,
}

impl World {
    /// Runs `program` on the computer of party `id`, as far as its first wait.
    pub(crate) fn spawn<T: Send + 'static>(
        &mut self,
        id: usize,
        program: impl FnOnce(Arc<dyn System>) -> T + Send + 'static,
    ) -> Process<T> {
        let computer = Arc::new(Computer::new(id, self.network.clone()));
        self.computers.push(computer.clone());
        computer.spawn(program)
    }

    /// Lets all run until `is_reached` holds.
    #[track_caller]
    pub(crate) fn until(&mut self, mut is_reached: impl FnMut(&Self) -> bool) {
        let end = self.now() + PATIENCE;
        while !is_reached(self) {
            let logs = || self.computers.iter().map(|it| it.log());
            assert!(self.now() < end, "it hangs:\n{}", String::from_iter(logs()));
            self.turn();
        }
    }

    pub(crate) fn sleep(&mut self, time: Duration) {
        let end = self.now() + time;
        self.until(|world| world.now() >= end);
    }

    #[track_caller]
    pub(crate) fn finish<T>(&mut self, process: Process<T>) -> T {
        self.until(|_| process.has_ended());
        process.join()
    }

    /// Runs each process that has news, or else lets time pass.
    fn turn(&mut self) {
        self.computers.retain(|it| !it.has_ended());
        if self.computers.iter().filter(|it| it.run_if_due()).count() > 0 {
            return;
        }
        let is_quiet = std::mem::replace(&mut self.carried, self.network.carried()) == self.carried;
        self.step = (self.step * 2 * u32::from(is_quiet)).clamp(STEPS[0], STEPS[1]);
        self.computers.iter().for_each(|it| it.pass(self.step));
        self.network.pass(self.step);
    }
}

impl Deref for World {
    type Target = Network;

    fn deref(&self) -> &Network {
        &self.network
    }
}
