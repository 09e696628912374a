//! Ends the process on SIGINT and SIGTERM, which process 1 of a container would otherwise ignore.
//!
//! Nothing needs unwinding: the system closes the links, and `--exec` programs have their wardens.

use std::time::Duration;
use std::{io, process, thread};

use baton_job::Failure;
use baton_net::Background;
use baton_report::progress::Stderr;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

/// How long a stderr that nobody reads may hold up the exit.
const LAST_WORDS: Duration = Duration::from_millis(200);

/// Waits for the signals on a thread of its own, so no slow step delays it. Once it is dropped,
/// they do nothing unless others listen for them.
pub(crate) struct Stopper {
    _thread: Background,
}

impl Stopper {
    /// `explain` gives the last line and the exit code for a signal.
    pub(crate) fn new(explain: fn(SignalKind) -> Failure) -> Result<Self, Failure> {
        let deaf = |error: io::Error| Failure::other(format!("cannot listen for signals: {error}"));
        let thread = Background::start().map_err(deaf)?;
        for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
            let mut signals = thread.within(|| signal(kind)).map_err(deaf)?;
            thread.spawn(async move {
                if signals.recv().await.is_some() {
                    exit(explain(kind)).await;
                }
            });
        }
        Ok(Self { _thread: thread })
    }
}

/// Ends the process with its parent, which holds stdin open: the system closes that however it dies.
pub(crate) fn when_stdin_closes() -> Result<(), Failure> {
    let watch = || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(1);
    };
    let thread = thread::Builder::new().spawn(watch);
    thread.map(drop).map_err(Failure::other)
}

/// The usual explanation.
pub(crate) fn by_signal(kind: SignalKind) -> Failure {
    let name = if kind == SignalKind::interrupt() {
        "SIGINT"
    } else {
        "SIGTERM"
    };
    Failure::stopped(kind.as_raw_value() as u8, format!("stopped by {name}"))
}

async fn exit(failure: Failure) {
    let code = failure.code();
    let report = spawn_blocking(move || {
        Stderr::clear_line();
        failure.report();
    });
    let _ = timeout(LAST_WORDS, report).await;
    process::exit(code.into());
}
