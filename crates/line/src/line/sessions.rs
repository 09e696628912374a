//! How an end enters and leaves sessions.

use std::time::Duration;

use baton_line_format::Violation;
use baton_line_format::hello::{Foreign, Hello, Stance};
use baton_line_format::parameters::Parameters;
use baton_line_format::shape::Shape;
use baton_line_format::sync::PREAMBLE;

use super::{COPIES, Line, Owed};
use crate::deframer::{Decoded, frame};
use crate::diagnosis::Condition;
use crate::handshake::{Handshake, Reaction};
use crate::session::Session;
use crate::streams::LineEvent;
use crate::timing::Timing;
use crate::tuner::Mould;
use crate::turns::Turns;

/// A radio drops packets without a trace, so even on a line that seems quiet a retry has so many.
const FEW_COPIES: usize = 3;

impl Line {
    pub(super) fn receive_hello(&mut self, now: Duration, found: &Decoded) {
        let hello = match Hello::read(&found.data, &self.secret.for_hellos()) {
            Ok(hello) => hello,
            Err(Foreign::Noise) => return,
            Err(Foreign::Key) => return self.receive_stranger(now, found, Condition::OtherKey),
            Err(Foreign::Version(it)) => {
                return self.receive_stranger(now, found, Condition::OtherVersion(it));
            }
        };
        let reaction = self.handshake.hear(hello, &mut self.random);
        self.recognize(now, found.shape.line_bytes(), reaction == Reaction::Echo);
        // The shape that has come through is likely to go through.
        let strong = found.shape.length() > 64;
        match reaction {
            Reaction::Echo | Reaction::Nothing => return,
            Reaction::Reply(reply) => {
                // The far end may have restarted to correct its flags. Its next cell brings the old ones back.
                self.set_timing(self.given);
                self.owed.hello = Some((reply, strong));
            }
            Reaction::Confirm => self.confirm(strong),
            Reaction::Enter(nonces) => {
                if self.leave() {
                    self.streams.tell(LineEvent::Restarted);
                }
                self.session =
                    Session::new(&self.secret, nonces, self.given.state(self.streams.own));
                // Both directions are taken to be alike, until acks say otherwise.
                self.tuner.arrived(
                    Mould::Full(found.shape),
                    Some(found.corrections.flips as f64),
                );
                match hello.stance {
                    Stance::Met => self.confirm(false),
                    _ => self.owed.hello = Some((self.handshake.hello(), strong)),
                }
            }
        }
        self.turns.heard_cell(now, hello.more, true);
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
        self.recognize(now, found.shape.line_bytes(), false);
        if self.confirmed {
            // Is the far end still there?
            self.owed.probe |= self.timer.timeouts == 0;
        } else if self.condition() != condition {
            self.owed.hello = Some((self.handshake.hello(), true));
        }
        self.diagnosis.heard_stranger(now, condition);
    }

    pub(super) fn adopt(&mut self, far: Parameters) {
        self.session.far = Some(far);
        self.streams.set_far(far);
        let packet_bytes = self.given.or_stated(&far).state(far).packet_bytes;
        self.tuner.set_limits(Parameters {
            packet_bytes,
            ..far
        });
    }

    pub(super) fn set_timing(&mut self, timing: Timing) {
        if std::mem::replace(&mut self.timing, timing) != timing {
            (self.timer.timing, self.pacer.timing) = (timing, timing);
            self.turns = Turns::new(timing);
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
        self.set_timing(self.given);
        self.watch.load_end = 0;
        self.timer.answered();
        was_confirmed
    }

    /// The far end has the key but breaks the format, so this end acts as if it had restarted.
    pub(super) fn start_over(&mut self, rule: Violation) {
        self.leave();
        self.streams.tell(LineEvent::Violation(rule));
        self.session = Session::unshared(&mut self.random);
        self.handshake = Handshake::new(&mut self.random);
        self.owed.hello = Some((self.handshake.hello(), true));
    }

    pub(super) fn send_hello(&mut self, now: Duration, hello: Hello, strong: bool) {
        // Where bytes go missing even a short hello seldom arrives, so on a noisy line more follow.
        let room = self.timing.bytes(COPIES.0) / Shape::hello(false).line_bytes();
        let wanted = if self.diagnosis.is_noisy() {
            COPIES.1
        } else if self.timer.timeouts > 0 || !strong {
            FEW_COPIES
        } else {
            1
        };
        let copies = wanted.min(room).max(1);
        for copy in 1..=copies {
            self.salt = self.salt.wrapping_add(1);
            let more = copy < copies;
            let data = Hello { more, ..hello }.write(&self.secret.for_hellos(), self.salt);
            self.pacer.end_packet(true);
            self.pacer.push(now, &PREAMBLE);
            self.pacer
                .push(now, &frame(Shape::hello(strong && copy == 1), &data));
        }
        self.pacer.end_packet(false);
        let left = self.pacer.free_at();
        // Replies to recorded hellos must not put off a live session's timeouts.
        if !self.confirmed || hello.stance == Stance::Met && self.timer.timeouts > 0 {
            self.timer.asked = left;
        }
        self.end_turn(left, false);
    }
}
