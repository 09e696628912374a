//! One process: a thread that runs only when it is told to, and runtimes whose clocks are paused.

use std::cell::RefCell;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, Once, Weak};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use baton_bridge::{Device, DeviceError};
use baton_job::line::DeviceName;
use baton_job::{Failure, lock};
use tokio::runtime::{Builder, Runtime};
use tokio::time::{advance, sleep};

use super::Network;
use crate::transport::stream::Stream;
use crate::transport::system::{Serve, System, Task};
use crate::transport::{Background, Bell};

thread_local! {
    /// The log of the process for which this thread works.
    static LOG: RefCell<Log> = RefCell::default();
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

pub(super) struct Computer {
    id: usize,
    network: Arc<Network>,
    runtimes: Mutex<Vec<Weak<Runtime>>>,
    doing: Mutex<Doing>,
    changed: Condvar,
    frozen_since: Mutex<Option<Duration>>,
    log: Log,
}

enum Doing {
    Running,
    Waiting(Arc<Bell>),
    SleepingUntil(Duration),
    Dying,
    Nothing,
}

/// What a thread unwinds with when its process is killed.
struct Killed;

/// Dropping it kills it.
pub(crate) struct Process<T> {
    computer: Arc<Computer>,
    thread: Option<JoinHandle<thread::Result<T>>>,
}

impl Computer {
    pub(super) fn new(id: usize, network: Arc<Network>) -> Self {
        static LOGGER: Once = Once::new();
        let logger = tracing_subscriber::fmt().with_writer(|| LOG.with_borrow(Log::clone));
        LOGGER.call_once(|| logger.with_ansi(false).without_time().init());
        Self {
            id,
            network,
            runtimes: Mutex::default(),
            doing: Mutex::new(Doing::Running),
            changed: Condvar::new(),
            frozen_since: Mutex::default(),
            log: Log::default(),
        }
    }

    pub(super) fn spawn<T: Send + 'static>(
        self: Arc<Self>,
        program: impl FnOnce(Arc<dyn System>) -> T + Send + 'static,
    ) -> Process<T> {
        let computer = self.clone();
        let thread = Some(thread::spawn(move || {
            LOG.set(self.log.clone());
            // It gives this thread its clock.
            let background = self.background().unwrap();
            let result =
                background.within(|| catch_unwind(AssertUnwindSafe(|| program(self.clone()))));
            drop(background);
            self.set(Doing::Nothing);
            result
        }));
        computer.await_rest();
        Process { computer, thread }
    }

    pub(super) fn log(&self) -> String {
        String::from_utf8_lossy(&lock(&self.log.0)).into_owned()
    }

    pub(super) fn has_ended(&self) -> bool {
        matches!(*lock(&self.doing), Doing::Nothing)
    }

    /// Lets the thread run until its next wait, if its last is over, and says whether it was.
    pub(super) fn run_if_due(&self) -> bool {
        let is_due = match &*lock(&self.doing) {
            _ if lock(&self.frozen_since).is_some() => false,
            Doing::Waiting(bell) => !lock(&bell.rung).is_empty(),
            Doing::SleepingUntil(end) => self.network.now() >= *end,
            _ => false,
        };
        if is_due {
            self.set(Doing::Running);
            self.await_rest();
        }
        is_due
    }

    /// Runs the background tasks for so long.
    pub(super) fn pass(&self, time: Duration) {
        if lock(&self.frozen_since).is_none() {
            self.on_runtimes(async || sleep(time).await);
        }
    }

    fn on_runtimes(&self, work: impl AsyncFn()) {
        LOG.set(self.log.clone());
        for runtime in lock(&self.runtimes).iter().filter_map(Weak::upgrade) {
            runtime.block_on(work());
        }
    }

    fn set(&self, doing: Doing) {
        *lock(&self.doing) = doing;
        self.changed.notify_one();
    }

    fn await_rest(&self) {
        let is_busy = |it: &mut Doing| matches!(it, Doing::Running | Doing::Dying);
        drop(self.changed.wait_while(lock(&self.doing), is_busy));
    }

    /// Hands over to the test's thread, until that hands back.
    fn rest(&self, doing: Doing) {
        self.set(doing);
        let rests = |it: &mut Doing| !matches!(it, Doing::Running | Doing::Dying);
        let next = self.changed.wait_while(lock(&self.doing), rests).unwrap();
        if matches!(*next, Doing::Dying) {
            drop(next);
            resume_unwind(Box::new(Killed));
        }
    }
}

impl System for Computer {
    fn background(&self) -> io::Result<Background> {
        let mut builder = Builder::new_current_thread();
        let runtime = Arc::new(builder.enable_time().start_paused(true).build()?);
        lock(&self.runtimes).push(Arc::downgrade(&runtime));
        Ok(Background {
            handle: runtime.handle().clone(),
            end: Some(Box::new(|| drop(runtime))),
        })
    }

    fn listen(
        &self,
        background: &Background,
        address: &str,
        _: &str,
        _: usize,
        serve: Serve,
    ) -> Result<Vec<SocketAddr>, Failure> {
        let (bound, mut calls) = (
            address.parse().unwrap(),
            self.network.listen(address, self.id),
        );
        background.spawn(async move {
            while let Some(stream) = calls.recv().await {
                tokio::spawn(serve(stream, bound));
            }
        });
        Ok(vec![bound])
    }

    fn connect<'a>(&'a self, address: &'a str, _: u64) -> Task<'a, Result<Stream, String>> {
        Box::pin(async move { self.network.connect(self.id, address) })
    }

    /// The device `/to-N` leads to party N.
    fn device(&self, name: &DeviceName) -> Result<Device, DeviceError> {
        let to = name.to_string().replace("/to-", "").parse().unwrap();
        Ok(Device::Once(Some(Box::new(
            self.network.cable(self.id, to),
        ))))
    }

    fn idle(&self, bell: &Arc<Bell>) {
        self.rest(Doing::Waiting(bell.clone()));
    }

    fn sleep(&self, time: Duration) {
        self.rest(Doing::SleepingUntil(self.network.now() + time));
    }
}

impl<T> Process<T> {
    pub(crate) fn log(&self) -> String {
        self.computer.log()
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.computer.has_ended()
    }

    /// As SIGSTOP does. Its connections stay open, and its port takes calls.
    pub(crate) fn freeze(&self) {
        *lock(&self.computer.frozen_since) = Some(self.computer.network.now());
    }

    pub(crate) fn thaw(&self) {
        let since = lock(&self.computer.frozen_since).take().unwrap();
        let missed = self.computer.network.now() - since;
        self.computer.on_runtimes(async || advance(missed).await);
    }

    /// As SIGKILL does. Its connections close, and nothing more is said or written.
    pub(crate) fn kill(&self) {
        if !self.has_ended() {
            self.computer.set(Doing::Dying);
            self.computer.await_rest();
        }
    }

    pub(super) fn join(mut self) -> T {
        let result = self.thread.take().unwrap().join().unwrap();
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl<T> Drop for Process<T> {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
