//! What neighbours tell each other about the lines. None of it depends on the protocol's data.
//!
//! Each party keeps one hop open to each neighbour for as long as it stays. News of any line
//! reaches all parties along the tree of the paths to party 1.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use baton_core::PartyId;
use baton_job::lock;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::{Notify, Semaphore};
use tokio::time::{Instant, sleep};

use super::Router;
use super::hop::{Hop, Request};
use baton_bridge::Driver;

/// Gives an idle line something to acknowledge.
pub(super) const PING: u16 = u16::MAX;
/// Some line is stalled. Any lower number is the index of a line that has stayed silent.
pub(super) const WAIT: u16 = PING - 1;
/// A neighbour has one hop for news, and may have left some behind by restarting.
const MOST_HOPS: usize = 16;

/// A party at the other end of a line, or next to this one in the tree.
pub(super) struct Neighbour {
    pub(super) id: PartyId,
    in_tree: bool,
    /// The line to it, with its index.
    pub(super) line: Option<(usize, Driver)>,
    /// Room for its hops for news.
    heard: Semaphore,
    unsaid: Mutex<BTreeSet<u16>>,
    told_to_wait: Mutex<Option<Instant>>,
    has_news: Notify,
    parting: AtomicBool,
    parted: AtomicBool,
}

impl Neighbour {
    pub(super) fn new(id: PartyId, in_tree: bool, line: Option<(usize, Driver)>) -> Self {
        Self {
            id,
            in_tree,
            line,
            heard: Semaphore::new(MOST_HOPS),
            unsaid: Mutex::default(),
            told_to_wait: Mutex::default(),
            has_news: Notify::new(),
            parting: AtomicBool::new(false),
            parted: AtomicBool::new(false),
        }
    }

    pub(super) fn driver(&self) -> Option<&Driver> {
        self.line.as_ref().map(|(_, driver)| driver)
    }

    /// Whether it has come, and has not said that it leaves.
    pub(super) fn is_present(&self) -> bool {
        self.heard.available_permits() < MOST_HOPS
    }

    /// Whether it has all that this party can still give it, if the line `cut` is lost.
    pub(super) fn is_calm(&self, cut: Option<usize>) -> bool {
        let is_parting =
            self.parting.load(Ordering::Relaxed) && !self.parted.load(Ordering::Relaxed);
        let has_news = is_parting || !lock(&self.unsaid).is_empty();
        match &self.line {
            _ if !self.is_present() => true,
            Some((index, driver)) => cut == Some(*index) || !has_news && !driver.is_busy(),
            None => !has_news,
        }
    }

    pub(super) fn tell(&self, news: u16) {
        lock(&self.unsaid).insert(news);
        self.has_news.notify_one();
    }

    /// Closes the hop for news, so that the silence which follows is not taken for a cut.
    pub(super) fn part(&self) {
        self.parting.store(true, Ordering::Relaxed);
        self.has_news.notify_one();
    }

    /// Writes news until this party parts or the hop fails.
    async fn write(&self, mut hop: Hop) -> Option<()> {
        while !self.parting.load(Ordering::Relaxed) {
            let news = lock(&self.unsaid).first().copied();
            match news {
                Some(news) => {
                    hop.write_u16_le(news).await.ok()?;
                    hop.flush().await.ok()?;
                    lock(&self.unsaid).remove(&news);
                }
                None => tokio::select! {
                    () = self.has_news.notified() => {}
                    _ = hop.read_u8() => return None,
                },
            }
        }
        Some(())
    }
}

impl Router {
    /// Keeps a hop for news open to the neighbour at this place.
    pub(super) async fn speak(self: Arc<Self>, at: usize) {
        let (neighbour, request) = (&self.neighbours[at], Request::new(self.me, None));
        while neighbour
            .write(self.open(neighbour.id, request).await)
            .await
            .is_none()
        {
            sleep(self.routes.beat).await;
        }
        neighbour.parted.store(true, Ordering::Relaxed);
    }

    /// Hears a neighbour's news until it leaves or restarts.
    pub(super) async fn listen(&self, from: PartyId, mut hop: Hop) {
        let neighbour = self.neighbour(from);
        let place = neighbour.and_then(|it| it.heard.try_acquire().ok());
        while place.is_some()
            && let Ok(news) = hop.read_u16_le().await
        {
            if news != PING {
                self.spread(news, from);
            }
        }
    }

    /// Acts on news that has come from a party, which may be this one, and passes it on.
    pub(super) fn spread(&self, news: u16, from: PartyId) {
        let (now, beat) = (Instant::now(), self.routes.beat);
        let is_news = match usize::from(news) {
            _ if news == WAIT => self.cut.get().is_none(),
            index => index < self.peers.lines.len() && self.cut.set(index).is_ok(),
        };
        if is_news && news == WAIT {
            *lock(&self.hold) = Some(now + 2 * beat);
        }
        for neighbour in self
            .neighbours
            .iter()
            .filter(|it| is_news && it.in_tree && it.id != from)
        {
            let mut told = lock(&neighbour.told_to_wait);
            if news != WAIT
                || neighbour.is_present() && told.is_none_or(|then| now - then >= beat / 2)
            {
                *told = Some(now);
                neighbour.tell(news);
            }
        }
    }
}
