//! Reads a session's cells.
//!
//! Noise or a forger can make a false light cell. So nothing that one says is final: a full cell
//! sets the numbers right again, and only a seal lets its bytes through.

use baton_line_format::cell::{Body, Flags, Known, Symptoms};
use baton_line_format::light::{LightShape, MAX_RUN};
use baton_line_format::{Corrections, Violation};

use super::Session;
use super::flight::{Delivery, Sent};
use crate::deframer::Decoded;
use crate::statistics::Statistics;
use crate::tuner::Mould;

/// A light cell is believed only if fewer cells than these were lost before it. That makes false
/// ones rarer, and a full cell ends any longer gap.
const MOST_SKIPPED: u64 = 48;

/// What a word that has decoded turns out to be.
pub(crate) enum Reading {
    /// Noise, a forgery or a replay.
    Nothing,
    Echo,
    New(Reception),
    /// It has the right tag, and says what no end that follows the format says.
    Broken(Violation),
}

pub(crate) struct Reception {
    pub(crate) shape: Mould,
    pub(crate) corrections: Corrections,
    /// The cell before it was lost to wrong bytes.
    pub(crate) follows_garbled: bool,
    pub(crate) flags: Flags,
    pub(crate) needs_answer: bool,
    /// The frames that are now in order, and sure.
    pub(crate) frames: Vec<u8>,
    /// The cells of this end that its ack has settled, oldest first.
    pub(crate) fates: Vec<(Sent, Delivery)>,
    pub(crate) symptoms: Option<Symptoms>,
}

impl Session {
    /// Reads a word behind a sync word, which ends `since` bytes behind the last cell.
    pub(crate) fn read(
        &mut self,
        found: &Decoded,
        since: usize,
        statistics: &mut Statistics,
    ) -> Reading {
        match Body::read(&mut found.data.clone(), &self.known(), &self.receiving) {
            Some(body) if body.number < self.arrivals.after_full => Reading::Nothing,
            Some(body) => (self.accept(&body, found, since, statistics))
                .map_or_else(Reading::Broken, Reading::New),
            None if self.is_echo(&found.data) => Reading::Echo,
            None => Reading::Nothing,
        }
    }

    /// Looks for a light cell at the end of `recent`, which is `since` bytes behind the last cell.
    pub(crate) fn read_light(
        &mut self,
        recent: &[u8],
        since: usize,
        statistics: &mut Statistics,
    ) -> Reading {
        if !self.search.is_on() {
            return Reading::Nothing;
        }
        let (expected, delivered) = (self.arrivals.accepted.cells, self.inbound.delivered());
        let most_number = (expected + MOST_SKIPPED).min(self.arrivals.after_full + MAX_RUN);
        let is_likely = |shape: LightShape, number: u64, index: u64| {
            let newest = self.inbound.end() / shape.payload_bytes() as u64;
            number < most_number && index <= newest + 4 * (number - expected) + 1
        };
        let decode = |shape: LightShape, word: &[u8]| {
            let (mut word, known) = (word.to_vec(), [expected, delivered]);
            let is_likely = |number, index| is_likely(shape, number, index);
            let (cell, wrong) = shape.decode(&mut word, known, &self.receiving, is_likely)?;
            let position = cell.index * cell.payload.len() as u64;
            // Junk that decodes nearly always seems to have as many flips as the code corrects. With
            // a short check, such a cell must have the number that the bytes since the last suggest.
            let suggested = expected + ((since + shape.length() / 2) / shape.length()) as u64 - 1;
            let is_doubtful = shape.check_bytes() == 1
                && wrong.flips == shape.strength()
                && cell.number != suggested;
            let fits = position + cell.payload.len() as u64 <= delivered + self.window;
            (fits && !is_doubtful && !self.inbound.contradicts(position, cell.payload))
                .then(|| (shape, cell.number, position, cell.payload.to_vec(), wrong))
        };
        let looks_likely = |shape: LightShape, word: &[u8]| {
            let place = shape.place(word, [expected, delivered]);
            place.is_some_and(|(number, index)| is_likely(shape, number, index))
        };
        let found = self.search.find(recent, since, looks_likely, decode);
        let Some((shape, number, position, payload, wrong)) = found else {
            return Reading::Nothing;
        };
        self.inbound.insert(position, &payload, false);
        (self.arrive(number, Mould::Light(shape), wrong, since, statistics))
            .map_or_else(Reading::Broken, Reading::New)
    }

    fn known(&self) -> Known {
        Known {
            number: self.arrivals.accepted.cells,
            accepted: self.flight.accepted,
            position: self.inbound.delivered(),
        }
    }

    fn is_echo(&self, data: &[u8]) -> bool {
        let known = Known {
            number: self.flight.next,
            accepted: self.arrivals.told,
            position: self.outbound.end(),
        };
        Body::read(&mut data.to_vec(), &known, &self.sending).is_some()
    }

    fn accept(
        &mut self,
        body: &Body,
        found: &Decoded,
        since: usize,
        statistics: &mut Statistics,
    ) -> Result<Reception, Violation> {
        let told = body.ack.accepted;
        if told.cells > self.flight.next + MAX_RUN || told.delivered > self.outbound.end() {
            return Err(Violation::AckOfUnsent);
        }
        for &(position, bytes) in &body.pieces {
            if position + bytes.len() as u64 > self.inbound.delivered() + self.window {
                return Err(Violation::BeyondWindow);
            }
            self.inbound.insert(position, bytes, true);
        }
        self.search.announced(body.light);
        let shape = Mould::Full(found.shape);
        let arrival = self.arrive(body.number, shape, found.corrections, since, statistics)?;
        self.is_bulk = body.flags.more || body.light.is_some();
        Ok(Reception {
            flags: body.flags,
            needs_answer: body.flags.asks || !body.pieces.is_empty(),
            fates: self.settle(body, statistics),
            symptoms: body.symptoms,
            ..arrival
        })
    }

    /// Counts a cell whose bytes are in the pipe. The result is all that a light one gives.
    fn arrive(
        &mut self,
        number: u64,
        shape: Mould,
        corrections: Corrections,
        since: usize,
        statistics: &mut Statistics,
    ) -> Result<Reception, Violation> {
        let (bytes, lost) = (
            shape.line_bytes(),
            number.saturating_sub(self.arrivals.accepted.cells),
        );
        let follows_garbled =
            (self.examiner).see(bytes, since.saturating_sub(bytes), lost, corrections);
        let frames = self.inbound.deliver(&self.receiving)?;
        (self.arrivals).accept(number, corrections.flips, matches!(shape, Mould::Full(_)));
        self.arrivals.accepted.delivered = self.inbound.delivered();
        statistics.cells_received += 1;
        statistics.flips_corrected += corrections.flips as u64;
        Ok(Reception {
            shape,
            corrections,
            follows_garbled,
            flags: Flags::LIGHT,
            needs_answer: true,
            frames,
            fates: Vec::new(),
            symptoms: None,
        })
    }

    fn settle(&mut self, body: &Body, statistics: &mut Statistics) -> Vec<(Sent, Delivery)> {
        let fates = self.flight.settle(&body.ack);
        statistics.useful_bytes_sent += self.outbound.delivered(body.ack.accepted.delivered);
        for (sent, fate) in &fates {
            let pieces = sent.pieces.iter().cloned();
            if let Delivery::Arrived(_) = fate {
                if let Some(told) = sent.told {
                    self.arrivals.was_told(told);
                    self.announcer.arrived(sent.announced);
                }
                pieces.for_each(|it| self.outbound.arrived(it));
            } else {
                statistics.cells_lost += u64::from(*fate == Delivery::Lost);
                pieces.for_each(|it| self.outbound.lost(it));
            }
        }
        statistics.seals_failed += u64::from(self.outbound.rewind_if_stuck());
        fates
    }
}

/// What lets fuzzing and the tests get past the tags.
#[cfg(any(test, fuzzing))]
impl Session {
    /// Has this end look for `shape`, and gives a light cell that passes its check.
    pub(crate) fn false_light_cell(
        &mut self,
        shape: LightShape,
        ahead: [u8; 2],
        bytes: &[u8],
    ) -> Vec<u8> {
        let (mut payload, mut word) = (bytes.to_vec(), vec![0; shape.length()]);
        payload.resize(shape.payload_bytes(), 0);
        let cell = baton_line_format::light::LightCell {
            number: self.arrivals.accepted.cells + u64::from(ahead[0]),
            index: self.inbound.delivered() / payload.len() as u64 + u64::from(ahead[1]),
            payload: &payload,
        };
        self.search.announced(Some(shape));
        shape.encode(&cell, &self.receiving, &mut word);
        word
    }

    /// Tags and scrambles any `data` as the far end would.
    pub(crate) fn sign_as_far_end(&self, data: &mut [u8]) {
        let known = self.known();
        if let Some((tagged, tag)) = data.split_last_chunk_mut()
            && let Some(numbers) = Body::parse(tagged, &known).map(|it| it.whole_numbers())
        {
            *tag = self.receiving.tag(tagged, &numbers);
            Body::toggle(tagged, &known);
        }
    }
}
