//! What an end does with the bytes that arrive.

use std::time::Duration;

use baton_line_format::Violation;
use baton_line_format::frame::PipeFrame;
use baton_line_format::hello::Stance;
use baton_line_format::parameters::Parameters;

use super::Line;
use super::bulk::LONGEST_HOLD;
use crate::deframer::Decoded;
use crate::session::{Delivery, Reading, Reception, Sent};
use crate::streams::LineEvent;
use crate::tuner::Mould;

/// So many bursts start with a preamble after one without it has lost its first cell.
const PREAMBLES: u32 = 32;

/// While more cells follow, an ack waits at least this long, and covers them too.
const ACK_INTERVAL: Duration = Duration::from_millis(10);

/// An ack waits for so many more light cells. Where half of them are lost it waits for none.
const LIGHT_CELLS_AN_ACK: f64 = 8.0;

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
            let (recent, since) = self.deframer.recent();
            match self.session.read_light(recent, since, &mut self.statistics) {
                Reading::New(news) => {
                    after_cell = true;
                    self.receive_news(now, &news);
                }
                Reading::Broken(rule) => self.start_over(rule),
                Reading::Nothing | Reading::Echo => {}
            }
        }
    }

    fn receive_cell(&mut self, now: Duration, found: &Decoded) {
        let since = self.deframer.recent().1;
        match self.session.read(found, since, &mut self.statistics) {
            Reading::Nothing => {}
            Reading::Echo => self.recognize(now, found.shape.line_bytes(), true),
            Reading::New(news) => self.receive_news(now, &news),
            Reading::Broken(rule) => self.start_over(rule),
        }
    }

    fn receive_news(&mut self, now: Duration, news: &Reception) {
        self.count(news);
        self.recognize(now, news.shape.line_bytes(), false);
        self.deframer.forget_overlaps();
        if !std::mem::replace(&mut self.confirmed, true) {
            self.answered();
        }
        let started = now.saturating_sub(self.timing.time(news.shape.line_bytes()));
        if let Some(symptoms) = news.symptoms {
            self.tuner.hear(symptoms);
        }
        self.learn(started, &news.fates);
        // Cells alone would not show a cut in the outward direction.
        let delivered =
            |it: &(Sent, Delivery)| matches!(it.1, Delivery::Arrived(_)) && !it.0.pieces.is_empty();
        self.watch.answered |= news.fates.iter().any(delivered) || !self.is_busy();
        self.owed.expects_more = news.flags.more;
        if news.needs_answer {
            let due = now + self.ack_delay(news);
            self.owed.ack = Some(self.owed.ack.map_or(due, |it| it.min(due)));
            self.owed.strong |= news.flags.asks_strong;
            self.owed.wide |= news.flags.asks_strong;
        }
        if let Err(rule) = self.receive_frames(&news.frames) {
            return self.start_over(rule);
        }
        if let Some(far) = self.session.far {
            self.set_timing(self.given.or_stated(&far));
        }
        self.turns
            .heard_cell(now, news.flags.more, news.needs_answer);
    }

    fn count(&mut self, news: &Reception) {
        let (length, garbled) = (news.shape.length(), usize::from(news.follows_garbled));
        self.statistics.cells_garbled += garbled as u64;
        self.flips.add(news.corrections.flips as f64, length);
        (self.wrong_bytes).add(
            (news.corrections.bytes + garbled) as f64,
            (1 + garbled) * length,
        );
        let recent = self.deframer.recent().0;
        if let Some(bytes) = self
            .census
            .count(&recent[recent.len().saturating_sub(length)..])
        {
            self.streams.tell(LineEvent::Altered(bytes));
        }
    }

    fn ack_delay(&self, news: &Reception) -> Duration {
        let least = self.timing.answer_delay();
        match news.shape {
            Mould::Light(shape) => {
                let cells = 16.0 * self.session.examiner.arrivals().powi(2);
                let cells = (cells - 3.0).clamp(0.0, LIGHT_CELLS_AN_ACK);
                (self.timing.time(shape.length()).mul_f64(cells)).min(LONGEST_HOLD)
            }
            _ if news.flags.asks => Duration::ZERO,
            _ if news.flags.more => least.max(ACK_INTERVAL),
            _ => least,
        }
    }

    fn receive_frames(&mut self, mut bytes: &[u8]) -> Result<(), Violation> {
        while !bytes.is_empty() {
            let (slot, frame, rest) = PipeFrame::read(bytes).or(Err(Violation::BadRecord))?;
            match (&frame, self.session.far) {
                (PipeFrame::Parameters(stated), None) => self.adopt(Parameters::read(stated)?),
                (PipeFrame::Parameters(_), _) | (_, None) => return Err(Violation::BadParameters),
                (PipeFrame::Record(_), _) => return Err(Violation::BadRecord),
                (PipeFrame::Extension(..), _) => {}
                _ => self.streams.receive(slot, &frame)?,
            }
            if let PipeFrame::Data(data) = frame {
                self.statistics.useful_bytes_received += data.len() as u64;
            }
            bytes = rest;
        }
        Ok(())
    }

    /// Takes in the fates that a cell has told, which began to arrive at `started`.
    fn learn(&mut self, started: Duration, fates: &[(Sent, Delivery)]) {
        for (sent, fate) in fates {
            match *fate {
                Delivery::Arrived(flips) => self.tuner.arrived(sent.shape, flips),
                Delivery::Lost => self.tuner.lost(sent.shape, sent.flags.more),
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

    pub(super) fn answered(&mut self) {
        if self.timer.timeouts > 0 {
            self.owed.probe = false;
        }
        // No end that has just answered needs to be sent a hello.
        self.owed.hello.take_if(|it| it.0.stance == Stance::Met);
        self.timer.answered();
        self.diagnosis.answered();
    }

    pub(super) fn recognize(&mut self, now: Duration, bytes: usize, own: bool) {
        self.deframer.expect_next();
        self.diagnosis.heard_cell(bytes, own);
        if own {
            self.turns.heard_echo(now);
        }
    }
}
