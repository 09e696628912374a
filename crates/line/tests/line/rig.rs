//! Two lines, their users and a wire, driven as a driver would.

use std::time::Duration;

use baton_core::{Attack, Wire, WireFaults, WireSettings};
use baton_line::{Line, Reset, Timing};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::forger::Forger;
use crate::user::{Flow, User};

pub(crate) const KEY: &[u8] = b"sixteen bytes!!!";

pub(crate) fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

pub(crate) fn half_duplex(baud: u32, turnaround: f64) -> Timing {
    Timing {
        half_duplex: true,
        turnaround: seconds(turnaround),
        ..Timing::new(baud)
    }
}

/// The wire that the settings describe, behind USB adapters.
pub(crate) fn wire_for(settings: Timing) -> WireSettings {
    WireSettings {
        stop_bits: settings.stop_bits,
        half_duplex: settings.half_duplex,
        turnaround: settings.turnaround,
        delay: seconds(0.002),
        buffer: 20_000,
        ..WireSettings::new(settings.baud)
    }
}

pub(crate) struct End {
    pub(crate) line: Line,
    pub(crate) user: User,
    /// It neither reads nor writes, and what comes for it is lost.
    pub(crate) unplugged: bool,
    /// It writes, but what comes for it is lost.
    pub(crate) deaf: bool,
    /// What the wire has not yet taken.
    unwritten: Vec<u8>,
}

pub(crate) struct Rig {
    pub(crate) now: Duration,
    pub(crate) wire: Wire,
    pub(crate) ends: [End; 2],
    pub(crate) flows: Vec<Flow>,
    pub(crate) rng: ChaCha8Rng,
    pub(crate) forger: Option<Forger>,
    /// Each burst loses up to so many of its first bytes, as with minimodem.
    pub(crate) clipped: usize,
    /// What a terminal on the way makes of each byte that is sent.
    pub(crate) translate: Option<fn(u8) -> Vec<u8>>,
    /// Bytes arrive in batches this far apart.
    pub(crate) batch: Duration,
    settings: Timing,
}

impl Rig {
    pub(crate) fn new(settings: Timing, seed: u64) -> Self {
        Self::over(wire_for(settings), settings, seed)
    }

    pub(crate) fn over(wire: WireSettings, settings: Timing, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        Self {
            now: Duration::ZERO,
            wire: Wire::new(wire, seed),
            ends: [(); 2].map(|()| End::new(Line::new(settings, Some(KEY), rng.random()))),
            flows: Vec::new(),
            rng,
            forger: None,
            clipped: 0,
            translate: None,
            batch: seconds(0.001),
            settings,
        }
    }

    /// From now on, so many flips for each bit, and so many bytes lost or added for each byte.
    pub(crate) fn set_noise(&mut self, flips: f64, slips: f64) {
        let faults = WireFaults {
            lose: slips / 2.0,
            add: slips / 2.0,
            ..WireFaults::default()
        };
        self.wire.set_faults(self.now, faults);
        self.wire
            .set_flips(self.now, Attack::Random, flips)
            .unwrap();
    }

    /// Adds a stream of random bytes, and returns its index. The sizes are by sending end.
    pub(crate) fn add_flow(&mut self, opener: usize, sizes: [usize; 2]) -> usize {
        let mut flow = Flow {
            opener,
            ..Flow::default()
        };
        for (side, size) in flow.sides.iter_mut().zip(sizes) {
            side.data = vec![0; size];
            self.rng.fill(&mut side.data[..]);
        }
        self.flows.push(flow);
        self.nudge();
        self.flows.len() - 1
    }

    /// Adds a stream that stays open, for [`Self::say`].
    pub(crate) fn add_conversation(&mut self) -> usize {
        let flow = self.add_flow(0, [0, 0]);
        self.flows[flow]
            .sides
            .iter_mut()
            .for_each(|it| it.lingers = true);
        flow
    }

    /// Sends a message from one end, and returns how many seconds it takes to arrive.
    pub(crate) fn say(&mut self, flow: usize, end: usize, size: usize) -> f64 {
        let data = &mut self.flows[flow].sides[end].data;
        data.extend((0..size).map(|_| self.rng.random::<u8>()));
        let (total, start) = (data.len(), self.now);
        self.nudge();
        self.run_until(|rig| rig.flows[flow].sides[1 - end].read == total);
        (self.now - start).as_secs_f64()
    }

    /// Starts an end again, before anything has been sent, with other settings.
    pub(crate) fn tell(&mut self, end: usize, settings: Timing) {
        self.ends[end] = End::new(Line::new(settings, Some(KEY), self.rng.random()));
    }

    pub(crate) fn nudge(&mut self) {
        self.ends.iter_mut().for_each(|it| it.user.nudged = true);
    }

    /// Kills an end, and starts it again with this key.
    pub(crate) fn restart(&mut self, end: usize, key: &[u8]) {
        for &flow in self.ends[end].user.flows.values() {
            self.flows[flow].sides[end].outcome = Some(Err(Reset::Restarted));
        }
        self.ends[end] = End::new(Line::new(self.settings, Some(key), self.rng.random()));
        self.nudge();
    }

    /// Runs until every stream is over at both ends, and checks that the last `whole` are whole.
    pub(crate) fn finish(&mut self, whole: usize) {
        self.run_until(|rig| {
            let is_done = |end: &End| end.user.flows.is_empty() && end.line.backlog() == 0;
            rig.ends.iter().all(is_done) && rig.flows.iter().all(|it| it.opened)
        });
        for flow in &self.flows[self.flows.len() - whole..] {
            assert_eq!(
                flow.sides.each_ref().map(|it| it.outcome),
                [Some(Ok(())); 2]
            );
        }
    }

    pub(crate) fn run_until(&mut self, done: impl Fn(&Self) -> bool) {
        let limit = self.now + seconds(20_000.0);
        loop {
            self.serve();
            if done(self) {
                return;
            }
            self.now = self.deadline().expect("both ends wait for ever");
            assert!(self.now < limit, "it does not finish");
        }
    }

    pub(crate) fn run_for(&mut self, time: f64) {
        let limit = self.now + seconds(time);
        while self.now < limit {
            self.serve();
            self.now = self.deadline().map_or(limit, |it| it.min(limit));
        }
    }

    pub(crate) fn deadline(&self) -> Option<Duration> {
        let writing = self
            .ends
            .iter()
            .filter(|it| !it.unplugged && it.unwritten.is_empty());
        let wire = self.wire.deadline().map(|it| it.max(self.now + self.batch));
        writing
            .filter_map(|it| it.line.deadline())
            .chain(wire)
            .min()
    }

    fn serve(&mut self) {
        for (index, end) in self.ends.iter_mut().enumerate() {
            let mut heard = Vec::new();
            self.wire.read(index, self.now, &mut heard);
            if let Some(translate) = self.translate {
                heard = heard.into_iter().flat_map(translate).collect();
            }
            if !end.unplugged && !end.deaf {
                end.line.receive(self.now, &heard);
            }
            end.user.serve(index, &mut end.line, &mut self.flows);
            end.write(&mut self.wire, index, self.now);
            while !end.unplugged && end.unwritten.is_empty() {
                end.user.acted = false;
                end.line.transmit(self.now, &mut end.unwritten);
                assert!(
                    end.line.deadline().is_none_or(|it| it > self.now),
                    "it spins"
                );
                end.user.serve(index, &mut end.line, &mut self.flows);
                if end.unwritten.is_empty() && !end.user.acted {
                    break;
                }
                if let Some(forger) = &mut self.forger {
                    forger.meddle(index, &mut end.unwritten);
                }
                if self.wire.waiting(index) == 0 {
                    let lost = self.rng.random_range(0..=self.clipped);
                    end.unwritten.drain(..lost.min(end.unwritten.len()));
                }
                end.write(&mut self.wire, index, self.now);
            }
        }
    }
}

impl End {
    fn new(line: Line) -> Self {
        Self {
            line,
            user: User::default(),
            unplugged: false,
            deaf: false,
            unwritten: Vec::new(),
        }
    }

    fn write(&mut self, wire: &mut Wire, index: usize, now: Duration) {
        if !self.unwritten.is_empty() {
            self.unwritten
                .drain(..wire.write(index, now, &self.unwritten));
        }
    }
}
