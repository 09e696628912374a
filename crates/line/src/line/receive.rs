//! What an end does with the bytes that arrive.

use std::time::Duration;

use baton_line_format::Violation;
use baton_line_format::hello::{Foreign, Hello, Stance};

use super::{Line, Owed};
use crate::deframer::Decoded;
use crate::diagnosis::Condition;
use crate::handshake::{Handshake, Reaction};
use crate::session::{Delivery, Reading, Reception, Sent, Session};
use crate::streams::LineEvent;

/// So many bursts start with a preamble after one without it has lost its first cell.
const PREAMBLES: u32 = 32;

/// While more cells follow, an ack waits at least this long, and covers them too.
const ACK_INTERVAL: Duration = Duration::from_millis(10);

impl Line {
    /// Takes bytes that came from the device.
    pub fn receive(&mut self, now: Duration, bytes: &[u8]) {
        self.statistics.line_bytes_received += bytes.len() as u64;
        self.diagnosis.heard_bytes(bytes.len());
        let mut after_cell = true;
        for &byte in bytes {
            if std::mem::take(&mut after_cell) {
                self.heard_at = now;
                self.turns.heard_bytes(now);
            }
            self.deframer.push(byte);
            while let Some(found) = self.deframer.next() {
                after_cell = true;
                match found.shape.is_hello() {
                    true => self.receive_hello(now, &found),
                    false => self.receive_cell(now, &found),
                }
            }
        }
    }

    fn receive_hello(&mut self, now: Duration, found: &Decoded) {
        let hello = match Hello::read(&found.data, &self.secret.for_hellos()) {
            Ok(hello) => hello,
            Err(Foreign::Noise) => return,
            Err(Foreign::Key) => return self.receive_stranger(now, found, Condition::OtherKey),
            Err(Foreign::Version(it)) => {
                return self.receive_stranger(now, found, Condition::OtherVersion(it));
            }
        };
        let reaction = self.handshake.hear(hello, &mut self.random);
        self.recognize(now, found, reaction == Reaction::Echo);
        // The shape that has come through is likely to go through.
        let strong = found.shape.length() > 64;
        match reaction {
            Reaction::Echo | Reaction::Nothing => return,
            Reaction::Reply(reply) => self.owed.hello = Some((reply, strong)),
            Reaction::Confirm => self.confirm(strong),
            Reaction::Enter(nonces) => {
                if self.leave() {
                    self.streams.tell(LineEvent::Restarted);
                }
                self.session = Session::new(&self.secret, nonces);
                // Both directions are taken to be alike, until acks say otherwise.
                self.tuner.arrived(found.shape, Some(found.flips as f64));
                match hello.stance {
                    Stance::Met => self.confirm(false),
                    _ => self.owed.hello = Some((self.handshake.hello(), strong)),
                }
            }
        }
        self.turns.heard_cell(now, false, true);
    }

    /// The far end has entered the session, and sends hellos until it hears a tagged cell.
    fn confirm(&mut self, strong: bool) {
        if !std::mem::replace(&mut self.confirmed, true) {
            self.answered();
        }
        self.owed.probe = true;
        self.owed.strong |= strong;
    }

    fn receive_stranger(&mut self, now: Duration, found: &Decoded, condition: Condition) {
        self.recognize(now, found, false);
        if self.confirmed {
            // Is the far end still there?
            self.owed.probe |= self.timer.timeouts == 0;
        } else if self.condition() != condition {
            self.owed.hello = Some((self.handshake.hello(), true));
        }
        self.diagnosis.heard_stranger(now, condition);
    }

    fn receive_cell(&mut self, now: Duration, found: &Decoded) {
        match self.session.read(found, &mut self.statistics) {
            Reading::Nothing => {}
            Reading::Echo => self.recognize(now, found, true),
            Reading::New(news) => self.receive_news(now, found, &news),
            Reading::Broken(rule) => self.start_over(rule),
        }
    }

    fn receive_news(&mut self, now: Duration, found: &Decoded, news: &Reception) {
        self.recognize(now, found, false);
        self.deframer.forget_overlaps();
        self.flips.add(found.flips as f64, found.shape.length());
        self.turns
            .heard_cell(now, news.flags.more, news.needs_answer);
        if !std::mem::replace(&mut self.confirmed, true) {
            self.answered();
        }
        let started = now.saturating_sub(self.timing.time(found.shape.line_bytes()));
        self.learn(started, &news.fates);
        // Cells alone would not show a cut in the outward direction.
        let delivered =
            |it: &(Sent, Delivery)| matches!(it.1, Delivery::Arrived(_)) && !it.0.pieces.is_empty();
        self.watch.answered |= news.fates.iter().any(delivered) || !self.is_busy();
        if news.needs_answer {
            let delay = match self.timing.answer_delay() {
                _ if news.flags.asks => Duration::ZERO,
                delay if news.flags.more => delay.max(ACK_INTERVAL),
                delay => delay,
            };
            let due = self.owed.ack.unwrap_or(Duration::MAX);
            self.owed.ack = Some(due.min(now + delay));
            self.owed.strong |= news.flags.asks_strong;
        }
        match self.streams.receive(&news.ordered) {
            Ok(useful) => self.statistics.useful_bytes_received += useful as u64,
            Err(rule) => self.start_over(rule),
        }
    }

    /// Takes in the fates that a cell has told, which began to arrive at `started`.
    fn learn(&mut self, started: Duration, fates: &[(Sent, Delivery)]) {
        for (sent, fate) in fates {
            match *fate {
                Delivery::Arrived(flips) => self.tuner.arrived(sent.shape, flips),
                Delivery::Lost => self.tuner.lost(sent.shape),
                Delivery::Untold => {}
            }
            if sent.exposed && *fate == Delivery::Lost {
                self.preambles = PREAMBLES;
            }
        }
        // In half duplex only the last cell of a turn is answered at once.
        if let Some((last, _)) = fates.last()
            && last.needs_answer()
            && !(self.timing.half_duplex && last.flags.more)
        {
            self.timer.measure(started.saturating_sub(last.left));
        }
        if fates.iter().any(|(sent, _)| sent.needs_answer()) {
            self.answered();
        }
    }

    fn answered(&mut self) {
        if self.timer.timeouts > 0 {
            self.owed.probe = false;
        }
        // No end that has just answered needs to be sent a hello.
        self.owed.hello.take_if(|it| it.0.stance == Stance::Met);
        self.timer.answered();
        self.diagnosis.answered();
    }

    fn recognize(&mut self, now: Duration, found: &Decoded, own: bool) {
        self.deframer.expect_next();
        self.diagnosis.heard_cell(found.shape.line_bytes(), own);
        if own {
            self.turns.heard_echo(now);
        }
    }

    /// Ends the session, and says whether its streams are reset. They outlive it only if none of
    /// their bytes can have been sent in it.
    fn leave(&mut self) -> bool {
        let was_confirmed = std::mem::take(&mut self.confirmed);
        if was_confirmed {
            self.streams.restart();
            self.statistics.restarts += 1;
        }
        self.owed = Owed::default();
        self.watch.load_end = 0;
        self.timer.answered();
        was_confirmed
    }

    /// The far end has the key but breaks the format, so this end acts as if it had restarted.
    fn start_over(&mut self, rule: Violation) {
        self.leave();
        self.streams.tell(LineEvent::Violation(rule));
        self.session = Session::unshared(&mut self.random);
        self.handshake = Handshake::new(&mut self.random);
        self.owed.hello = Some((self.handshake.hello(), true));
    }
}
