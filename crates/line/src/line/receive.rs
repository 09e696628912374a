//! What an end does with the bytes that arrive.

use std::time::Duration;

use super::{Line, Owed};
use crate::cell::Found;
use crate::diagnosis::Condition;
use crate::meeting::{Foreign, Greeting, Meeting, Reaction, Stance};
use crate::session::{Fate, News, Sent, Session, Verdict};

/// So many bursts start with a preamble after one without it has lost its first cell.
const PREAMBLES: u32 = 32;

/// While more cells follow, a receipt waits at least this long, and covers them too.
const RECEIPT_INTERVAL: Duration = Duration::from_millis(10);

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
            self.hunter.push(byte);
            while let Some(found) = self.hunter.next() {
                after_cell = true;
                match found.shape.is_greeting() {
                    true => self.receive_greeting(now, &found),
                    false => self.receive_cell(now, &found),
                }
            }
        }
    }

    fn receive_greeting(&mut self, now: Duration, found: &Found) {
        let greeting = match Greeting::read(&found.data, &self.secret.for_greetings()) {
            Ok(greeting) => greeting,
            Err(Foreign::Noise) => return,
            Err(Foreign::Key) => return self.receive_stranger(now, found, Condition::OtherKey),
            Err(Foreign::Version(it)) => {
                return self.receive_stranger(now, found, Condition::OtherVersion(it));
            }
        };
        let reaction = self.meeting.hear(greeting, &mut self.random);
        self.recognize(now, found, reaction == Reaction::Echo);
        // The shape that has come through is likely to go through.
        let strong = found.shape.length > 64;
        match reaction {
            Reaction::Echo | Reaction::Nothing => return,
            Reaction::Reply(reply) => self.owed.greeting = Some((reply, strong)),
            Reaction::Confirm => self.confirm(strong),
            Reaction::Enter(nonces) => {
                self.leave();
                self.session = Session::new(&self.secret, nonces);
                // Both directions are taken to be alike, until receipts say otherwise.
                self.tuner.arrived(found.shape, Some(found.flips as f64));
                match greeting.stance {
                    Stance::Met => self.confirm(false),
                    _ => self.owed.greeting = Some((self.meeting.greeting(), strong)),
                }
            }
        }
        self.turns.heard_cell(now, false, true);
    }

    /// The far end has entered the meeting, and greets until it hears a tagged cell.
    fn confirm(&mut self, strong: bool) {
        if !std::mem::replace(&mut self.confirmed, true) {
            self.answered();
        }
        self.owed.probe = true;
        self.owed.strong |= strong;
    }

    fn receive_stranger(&mut self, now: Duration, found: &Found, condition: Condition) {
        self.recognize(now, found, false);
        if self.confirmed {
            // Is the far end still there?
            self.owed.probe |= self.timer.timeouts == 0;
        } else if self.condition() != condition {
            self.owed.greeting = Some((self.meeting.greeting(), true));
        }
        self.diagnosis.heard_stranger(now, condition);
    }

    fn receive_cell(&mut self, now: Duration, found: &Found) {
        match self.session.read(found, &mut self.statistics) {
            Verdict::Nothing => {}
            Verdict::Echo => self.recognize(now, found, true),
            Verdict::New(news) => self.receive_news(now, found, &news),
            Verdict::Broken => self.start_over(),
        }
    }

    fn receive_news(&mut self, now: Duration, found: &Found, news: &News) {
        self.recognize(now, found, false);
        self.hunter.forget_overlaps();
        self.flips.add(found.flips as f64, found.shape.length);
        self.turns
            .heard_cell(now, news.flags.more, news.needs_answer);
        if !std::mem::replace(&mut self.confirmed, true) {
            self.answered();
        }
        let started = now.saturating_sub(self.settings.time(found.shape.line_bytes()));
        self.learn(started, &news.fates);
        // Cells alone would not show a cut in the outward direction.
        let delivered =
            |it: &(Sent, Fate)| matches!(it.1, Fate::Arrived(_)) && !it.0.pieces.is_empty();
        self.watch.answered |= news.fates.iter().any(delivered) || !self.is_busy();
        if news.needs_answer {
            let delay = match self.settings.answer_delay() {
                _ if news.flags.asks => Duration::ZERO,
                delay if news.flags.more => delay.max(RECEIPT_INTERVAL),
                delay => delay,
            };
            let due = self.owed.receipt.unwrap_or(Duration::MAX);
            self.owed.receipt = Some(due.min(now + delay));
            self.owed.strong |= news.flags.asks_strong;
        }
        match self.streams.receive(&news.ordered) {
            Some(useful) => self.statistics.useful_bytes_received += useful as u64,
            None => self.start_over(),
        }
    }

    /// Takes in the fates that a cell has told, which began to arrive at `started`.
    fn learn(&mut self, started: Duration, fates: &[(Sent, Fate)]) {
        for (sent, fate) in fates {
            match *fate {
                Fate::Arrived(flips) => self.tuner.arrived(sent.shape, flips),
                Fate::Lost => self.tuner.lost(sent.shape),
                Fate::Untold => {}
            }
            if sent.exposed && *fate == Fate::Lost {
                self.preambles = PREAMBLES;
            }
        }
        // In half duplex only the last cell of a turn is answered at once.
        if let Some((last, _)) = fates.last()
            && last.needs_answer()
            && !(self.settings.half_duplex && last.flags.more)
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
        // No end that has just answered needs to be greeted.
        self.owed.greeting.take_if(|it| it.0.stance == Stance::Met);
        self.timer.answered();
        self.diagnosis.answered();
    }

    fn recognize(&mut self, now: Duration, found: &Found, own: bool) {
        self.hunter.expect_next();
        self.diagnosis.heard_cell(found.shape.line_bytes(), own);
        if own {
            self.turns.heard_echo(now);
        }
    }

    /// Ends the meeting. Streams outlive it only if none of their bytes can have been sent in it.
    fn leave(&mut self) {
        if std::mem::take(&mut self.confirmed) {
            self.streams.restart();
            self.statistics.restarts += 1;
        }
        self.owed = Owed::default();
        self.watch.load_end = 0;
        self.timer.answered();
    }

    /// The far end has the key but breaks the format, so this end acts as if it had restarted.
    fn start_over(&mut self) {
        self.leave();
        self.session = Session::unshared(&mut self.random);
        self.meeting = Meeting::new(&mut self.random);
        self.owed.greeting = Some((self.meeting.greeting(), true));
    }
}
