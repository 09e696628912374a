//! Joins the streams of a line to TCP connections.

mod join;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use baton_line::{MAX_STREAMS, Reset};
use socket2::SockRef;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::sleep;

use self::join::{join, prepare};
use crate::driver::{Driver, Stream};
use crate::tcp::dial;

/// The most connections to targets, or from one listener. The line bounds all but those of streams
/// from before a restart, whose readers may be slow.
pub const MAX_CONNECTIONS: usize = 2 * MAX_STREAMS;
/// A caller who keeps trying makes the log repeat itself no more often than this.
const REPEAT_AFTER: Duration = Duration::from_secs(10);
/// The most warnings in that time.
const WARNINGS: usize = 8;
/// The system buffers bytes for each caller that waits.
const WAITING_CALLERS: i32 = 256;

/// What one end of a bridge offers and asks for.
#[derive(Debug, Default)]
pub struct Services {
    /// The callers of each listener are joined to the other end's service of that name.
    pub listeners: Vec<(String, TcpListener)>,
    /// All that the other end can reach: an address for each name.
    pub targets: BTreeMap<String, String>,
}

impl Services {
    /// Serves until it is dropped, which resets every connection and stream.
    pub async fn serve(self, driver: Driver) {
        let (log, mut listeners, mut tasks) = (Warnings::default(), JoinSet::new(), JoinSet::new());
        for (service, listener) in self.listeners {
            driver.reserve(&service);
            listeners.spawn(listen(driver.clone(), service, listener, log.clone()));
        }
        loop {
            let (service, stream) = driver.accept().await;
            while tasks.try_join_next().is_some() {}
            if tasks.len() >= MAX_CONNECTIONS {
                stream.reset(Reset::Refused);
                log.warn(too_many("targets"));
            } else if let Some(target) = self.targets.get(&service) {
                tasks.spawn(reach(stream, service, target.clone(), log.clone()));
            } else {
                stream.reset(Reset::UnknownService);
                let service = service.replace(|it| !is_plain(it), "?");
                log.warn(format!(
                    "the other end asks for the unknown service `{service}`; to offer it, add \
                     --connect {service}=HOST:PORT here"
                ));
            }
        }
    }
}

/// Whether a service's name may have this letter.
pub fn is_plain(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "-_.".contains(letter)
}

/// One caller at a time waits here for a stream, and the rest in the system's queue.
async fn listen(driver: Driver, service: String, listener: TcpListener, log: Warnings) {
    let mut tasks = JoinSet::new();
    prepare(SockRef::from(&listener));
    let _ = SockRef::from(&listener).listen(WAITING_CALLERS);
    loop {
        // Errors pass, so they are waited out.
        let Ok((caller, _)) = listener.accept().await else {
            sleep(Duration::from_millis(20)).await;
            continue;
        };
        // It may have called before the listener was prepared.
        prepare(SockRef::from(&caller));
        while tasks.try_join_next().is_some() {}
        if tasks.len() >= MAX_CONNECTIONS {
            log.warn(too_many(&format!("callers of `{service}`")));
            tasks.join_next().await;
        }
        let crowded = || {
            log.warn(format!(
                "callers of `{service}` must wait: it has its full share of the line's \
                 {MAX_STREAMS} streams; close the connections that are idle"
            ));
        };
        let Ok(stream) = driver.open_or_tell(&service, crowded).await else {
            continue;
        };
        let (service, log) = (service.clone(), log.clone());
        tasks.spawn(async move {
            match join(caller, stream).await {
                Some(Reset::UnknownService) => log.warn(format!(
                    "`{service}` is an unknown service at the other end; add --connect \
                     {service}=HOST:PORT there"
                )),
                Some(Reset::Refused) => log.warn(format!(
                    "the target of `{service}` refused the other end; see the log there"
                )),
                _ => {}
            }
        });
    }
}

async fn reach(stream: Stream, service: String, target: String, log: Warnings) {
    match dial(&target, prepare).await {
        Ok(connection) => {
            join(connection, stream).await;
        }
        Err(why) => {
            stream.reset(Reset::Refused);
            log.warn(format!(
                "the target of `{service}`, {target}, refused or cannot be reached: {why}; start \
                 it, or correct --connect"
            ));
        }
    }
}

fn too_many(readers: &str) -> String {
    format!(
        "{readers} have {MAX_CONNECTIONS} connections, which is the limit; close those that have \
         not read their streams from before the other end restarted"
    )
}

/// The recent warnings, and their times.
#[derive(Clone, Default)]
struct Warnings(Arc<Mutex<Vec<(String, Instant)>>>);

impl Warnings {
    fn warn(&self, text: String) {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|(_, at)| at.elapsed() < REPEAT_AFTER);
        if recent.len() < WARNINGS && recent.iter().all(|(old, _)| *old != text) {
            tracing::warn!("{text}");
            recent.push((text, Instant::now()));
        }
    }
}
