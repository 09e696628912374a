//! The loop that carries frames, or bare bytes and pulses.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{io, thread};

use baton_core::{Channel, PartyId, Plan};
use baton_job::peers::Peers;
use baton_job::{Failure, lock};
use baton_net::framed::frame::{Frame, decode};
use baton_net::handshake::{Session, is_overtaken};
use baton_net::transport::{Connection, Reactor};
use baton_net::{Lane, ResumePoint, StrongCode};
use bytes::Buf;

use crate::faults::{Fate, Faults};
use crate::pair::{Cargo, End, Pair};
use crate::places::Places;
use crate::watch::Watch;

/// How often the caller hears that the run goes on.
const PROGRESS: Duration = Duration::from_millis(100);
/// A poll counts whole milliseconds, so the rest of a delay is slept in naps of this length.
const NAP: Duration = Duration::from_micros(100);

/// What the switchboard learns from other threads.
pub(crate) enum News {
    /// A lane of a link is up. Each list has the lower id first.
    Link {
        parties: [PartyId; 2],
        lane: Lane,
        connections: Box<[Connection; 2]>,
        attempt: (Session, u32),
        /// Both parties first say where they stand.
        resumes: bool,
    },
    /// These two parties have agreed that the run is off, and why.
    Off([PartyId; 2], String),
    /// The user wants the proxy to end.
    Stop,
}

pub(crate) struct Switchboard {
    pub(crate) reactor: Reactor,
    /// Both lanes of all links have been up at once.
    pub(crate) formed: Arc<AtomicBool>,
    /// By [`place`]. The connection on each side has the number `2 * place + side`.
    pairs: Vec<Option<Box<Pair>>>,
    /// Places with something to read or write.
    ready: Vec<usize>,
    /// Places with delayed bytes, the earliest first.
    due: VecDeque<(Instant, usize)>,
    channel: Arc<Mutex<Channel>>,
    places: Places,
    resume_points: StrongCode,
    bare: bool,
    faults: Faults,
    frames: u64,
    max_bits: usize,
    frame_timeout: Duration,
    watch: Watch,
}

impl Switchboard {
    pub(crate) fn new(
        peers: &Peers,
        plan: &Plan,
        channel: Arc<Mutex<Channel>>,
        faults: Faults,
    ) -> io::Result<Self> {
        let links = peers.parties.len() * (peers.parties.len() - 1) / 2;
        Ok(Self {
            reactor: Reactor::new(&peers.timeouts, 2 * Lane::all(plan).len() * links)?,
            formed: Arc::default(),
            pairs: (0..2 * links).map(|_| None).collect(),
            ready: Vec::new(),
            due: VecDeque::new(),
            channel,
            places: Places::new(peers.parties.len()),
            resume_points: StrongCode::new(plan),
            bare: plan.is_bare(),
            faults,
            frames: 0,
            max_bits: plan.max_frame_bits(),
            frame_timeout: peers.timeouts.frame,
            watch: Watch::new(peers),
        })
    }

    /// Carries the traffic until the run is over, one way or another.
    pub(crate) fn run(
        &mut self,
        news: &Receiver<News>,
        progress: &mut dyn FnMut(),
    ) -> Result<(), Failure> {
        let mut reported = Duration::ZERO;
        loop {
            if self.turn() {
                for item in news.try_iter() {
                    self.hear(item)?;
                }
                if self.reactor.clock.advance() {
                    self.on_tick();
                }
                if self.reactor.clock.since(reported) >= PROGRESS {
                    reported = self.reactor.clock.now();
                    progress();
                }
            }
            if let Some(ending) = self.watch.ending(&self.reactor.clock) {
                return ending;
            }
        }
    }

    /// Waits for news, serves each link with any once, and says whether the waker was used.
    fn turn(&mut self) -> bool {
        let limit = match self.due.front() {
            _ if !self.ready.is_empty() => Some(Duration::ZERO),
            next => next.map(|&(due, _)| approach(due)),
        };
        let woken = self.reactor.poll(limit, |number, event| {
            if let Some(pair) = &mut self.pairs[number / 2] {
                pair.ends[number % 2].connection.notice(event);
                self.ready.push(number / 2);
            }
        });
        while let Some((due, place)) = self.due.pop_front_if(|(due, _)| *due <= Instant::now()) {
            if let Some(pair) = &mut self.pairs[place] {
                pair.ends.iter_mut().for_each(|end| end.release(due));
                self.ready.push(place);
            }
        }
        let mut ready = std::mem::take(&mut self.ready);
        ready.sort_unstable();
        ready.dedup();
        ready.retain(|&place| self.serve(place));
        self.ready = ready;
        woken
    }

    /// Reads and writes a link once, and says whether it has more to read.
    fn serve(&mut self, place: usize) -> bool {
        let Some(mut pair) = self.pairs[place].take() else {
            return false;
        };
        for side in 0..2 {
            if pair.can_read(side) {
                let cargo = pair.cargo;
                let (from, to) = pair.sides(side);
                // The time that the adversary takes is a part of the delay.
                let due = self.faults.delay.map(|delay| Instant::now() + delay);
                let start = to.outbox.len();
                let carried = match cargo {
                    _ if from.resuming => self.carry_resume_point(from, to),
                    Cargo::Frames => self.carry_frames(from, to),
                    Cargo::Bytes | Cargo::Pulses => self.carry_bare(from, to, cargo),
                };
                if let Err(why) = carried {
                    tracing::debug!(
                        "party {}'s link to party {} ends: {why}",
                        from.party,
                        to.party
                    );
                    from.ended = true;
                    if cargo != Cargo::Frames {
                        self.watch.see_end(from.party, place);
                    }
                }
                if let Some(due) = due.filter(|_| to.outbox.len() > start) {
                    to.delay(start, due);
                    self.due.push_back((due, place));
                }
            }
        }
        if pair.flush() {
            self.watch.link_down();
            return false;
        }
        let more = pair.can_read(0) || pair.can_read(1);
        self.pairs[place] = Some(pair);
        more
    }

    /// Passes on where a party stands, as it passed on its handshake.
    fn carry_resume_point(&mut self, from: &mut End, to: &mut End) -> io::Result<()> {
        let (filled, bytes) = (
            from.connection.fill(&mut self.reactor),
            self.resume_points.bytes(),
        );
        if let Some(word) = from.connection.unread().get_mut(..bytes) {
            let resume_point = ResumePoint::decode(&self.resume_points, from.party, to.party, word);
            let resume_point =
                resume_point.ok_or_else(|| io::Error::other("its place came damaged"))?;
            if self.bare {
                let channel = &mut lock(&self.channel);
                self.places
                    .resume(to.party, from.party, resume_point.received, channel);
                channel.carry_control(from.party, to.party, word);
                self.places
                    .finish(from.party, to.party, resume_point.finished);
                if resume_point.finished {
                    self.watch.see_finished(from.party);
                }
            }
            to.outbox.extend_from_slice(word);
            from.connection.unread().advance(bytes);
            from.connection.mark_readable();
            from.resuming = false;
        }
        filled.map(drop)
    }

    /// Passes on the bytes that one read gives. An error is why no more can be read.
    fn carry_bare(&mut self, from: &mut End, to: &mut End, cargo: Cargo) -> io::Result<()> {
        let filled = from.connection.fill(&mut self.reactor);
        if cargo == Cargo::Bytes && filled.is_ok() && self.holds_back(from, to.party) {
            from.connection.mark_readable();
            return Ok(());
        }
        let bytes = from.connection.unread();
        if !bytes.is_empty() {
            if cargo == Cargo::Pulses {
                from.odd ^= bytes.len() % 2 == 1;
                self.places.finish(from.party, to.party, from.odd);
                if from.odd {
                    self.watch.see_finished(from.party);
                }
            }
            if cargo == Cargo::Pulses || self.places.is_over(from.party, to.party) {
                lock(&self.channel).carry_control(from.party, to.party, bytes);
            } else {
                let new = self.places.new_bytes(from.party, to.party, bytes);
                lock(&self.channel).carry_bytes(from.party, to.party, new);
            }
            if !to.ended {
                to.outbox.extend_from_slice(bytes);
            }
            bytes.clear();
            self.watch.see_bytes(&self.reactor.clock);
        }
        filled.map(drop)
    }

    /// Whether bytes have overtaken the gate's verdict that tells the channel which gear they are in.
    fn holds_back(&mut self, from: &mut End, to: PartyId) -> bool {
        const PATIENCE: Duration = Duration::from_millis(500);
        let is_early = !from.connection.unread().is_empty()
            && lock(&self.channel).awaits_verdict(from.party, to);
        from.held_since = is_early.then(|| from.held_since.unwrap_or_else(Instant::now));
        from.held_since
            .is_some_and(|since| since.elapsed() < PATIENCE)
    }

    /// Passes on the frames that one read gives. An error is why no more can be read.
    fn carry_frames(&mut self, from: &mut End, to: &mut End) -> io::Result<()> {
        let filled = from.connection.fill(&mut self.reactor);
        let mut channel = lock(&self.channel);
        while let Some(mut frame) =
            decode(from.connection.unread(), self.max_bits).map_err(io::Error::other)?
        {
            let mut fate = Fate::Pass;
            if let Frame::Data(slot, payload) = &mut frame {
                self.frames += 1;
                fate = self.faults.fate(self.frames);
                if matches!(fate, Fate::Pass) && self.places.is_new(from.party, to.party, *slot) {
                    channel.carry(from.party, to.party, *slot, payload);
                }
            }
            let start = to.outbox.len();
            match fate {
                Fate::Drop => return Err(io::Error::other("--drop-every says so")),
                Fate::Pass => frame.encode(&mut to.outbox),
                Fate::Damage(bit) => {
                    frame.encode(&mut to.outbox);
                    to.outbox[start + bit / 8] ^= 1 << (bit % 8);
                    // The receiver reads no further, so later frames must not count.
                    return Err(io::Error::other("--damage-every says so"));
                }
            }
            self.watch.see(from.party, to.party, &frame);
        }
        if filled? {
            from.settle(&self.reactor.clock);
            self.watch.hear(&self.reactor.clock);
        }
        Ok(())
    }

    fn hear(&mut self, news: News) -> Result<(), Failure> {
        match news {
            News::Link {
                parties,
                lane,
                connections,
                attempt,
                resumes,
            } => self.adopt(parties, lane, *connections, attempt, resumes),
            News::Off(parties, why) => {
                // Their redials tell the parties whose links were up.
                self.pairs.fill_with(|| None);
                self.watch.call_off(parties, why, &self.reactor.clock);
            }
            News::Stop => return Err(Failure::other("stopped before the run was over")),
        }
        Ok(())
    }

    fn adopt(
        &mut self,
        parties: [PartyId; 2],
        lane: Lane,
        mut connections: [Connection; 2],
        attempt: (Session, u32),
        resumes: bool,
    ) {
        let cargo = match lane {
            Lane::Pulses => Cargo::Pulses,
            Lane::Data if self.bare => Cargo::Bytes,
            Lane::Data => Cargo::Frames,
        };
        let place = place(parties, lane);
        let old = self.pairs[place].as_ref().map(|pair| pair.attempt);
        let overtaken = old.is_some_and(|old| is_overtaken(attempt, old));
        let register = |(side, connection): (_, &mut Connection)| {
            connection.register(&self.reactor, 2 * place + side)
        };
        if overtaken
            || connections
                .iter_mut()
                .enumerate()
                .try_for_each(register)
                .is_err()
        {
            return;
        }
        let [lower, higher] = connections;
        let ends = [
            End::new(parties[0], lower, resumes),
            End::new(parties[1], higher, resumes),
        ];
        self.watch.see_return(parties, place);
        if self.pairs[place]
            .replace(Box::new(Pair {
                ends,
                attempt,
                cargo,
            }))
            .is_none()
        {
            let all = self.watch.link_up() == self.pairs.len();
            self.formed.fetch_or(all, Ordering::Relaxed);
        }
        self.ready.push(place);
    }

    fn on_tick(&mut self) {
        for (place, pair) in self.pairs.iter_mut().enumerate() {
            if let Some(pair) = pair
                && pair.on_tick(self.frame_timeout, &self.reactor.clock)
            {
                self.ready.push(place);
            }
        }
    }
}

/// Numbers the lanes of all links from 0. The lower id comes first.
fn place([lower, higher]: [PartyId; 2], lane: Lane) -> usize {
    higher.index() * (higher.index() - 1) + 2 * lower.index() + lane as usize
}

/// How long a poll may wait without passing `due`. In the last millisecond it naps instead.
fn approach(due: Instant) -> Duration {
    let left = due.saturating_duration_since(Instant::now());
    let whole = Duration::from_millis(left.as_millis() as u64);
    if whole.is_zero() {
        thread::sleep(left.min(NAP));
    }
    whole
}
