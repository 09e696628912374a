//! A thread for whatever is not on a frame's path: dialling, handshakes and ticks.

use std::io;
use std::thread;

use baton_job::Failure;
use tokio::runtime::{Builder, Handle};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

/// Name look-ups block, so each in progress takes a thread.
const LOOK_UPS: usize = 32;

/// A runtime on a thread of its own. Dropping it ends its tasks and closes their sockets.
pub struct Background {
    pub(crate) handle: Handle,
    /// Ends the runtime.
    pub(crate) end: Option<Box<dyn FnOnce() + Send + Sync>>,
}

impl Background {
    /// Starts the thread.
    pub fn start() -> io::Result<Self> {
        let runtime = Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(LOOK_UPS)
            .build()?;
        let handle = runtime.handle().clone();
        let (stop, stopped) = oneshot::channel::<()>();
        let thread = thread::Builder::new().name("network".into()).spawn(|| {
            let _ = runtime.block_on(stopped);
            // A look-up cannot be cancelled, and is not worth waiting for.
            runtime.shutdown_background();
        })?;
        Ok(Self {
            handle,
            end: Some(Box::new(move || {
                drop(stop);
                let _ = thread.join();
            })),
        })
    }

    /// Runs a task on the thread.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.handle.spawn(task);
    }

    /// Calls `stop` at the first SIGINT and at the first SIGTERM.
    pub fn on_stop_signal(&self, stop: impl Fn() + Clone + Send + 'static) -> Result<(), Failure> {
        let deaf = |error| Failure::other(format!("cannot listen for signals: {error}"));
        for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
            let (mut signals, stop) = (self.within(|| signal(kind)).map_err(deaf)?, stop.clone());
            self.spawn(async move {
                if signals.recv().await.is_some() {
                    stop();
                }
            });
        }
        Ok(())
    }

    /// Calls `make` where it can create the runtime's sockets and signal handlers.
    pub fn within<T>(&self, make: impl FnOnce() -> T) -> T {
        let _entered = self.handle.enter();
        make()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some(end) = self.end.take() {
            end();
        }
    }
}
