//! All that lasts for one handshake: its keys, its pipe, and the numbers and fates of its cells.

mod arrivals;
mod flight;

use std::ops::Range;
use std::time::Duration;

use baton_line_format::Violation;
use baton_line_format::cell::{Ack, Body, Flags, Known, MAX_PIECES, Widths};
use baton_line_format::keys::{Draws, Secret, TagKey};
use baton_line_format::numbers::{width, width_near};
use baton_line_format::shape::Shape;
pub(crate) use flight::{Delivery, Sent};

use self::arrivals::Arrivals;
use self::flight::Flight;
use crate::deframer::{Decoded, frame};
use crate::handshake::Nonces;
use crate::pipe::{Inbound, Outbound};
use crate::statistics::Statistics;

pub(crate) struct Session {
    sending: TagKey,
    receiving: TagKey,
    pub(crate) outbound: Outbound,
    inbound: Inbound,
    arrivals: Arrivals,
    pub(crate) flight: Flight,
}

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
    pub(crate) flags: Flags,
    pub(crate) needs_answer: bool,
    /// The bytes of the pipe that are now in order.
    pub(crate) ordered: Vec<u8>,
    /// The cells of this end that its ack has settled, oldest first.
    pub(crate) fates: Vec<(Sent, Delivery)>,
}

/// The numbers and the ack of the next cell.
pub(crate) struct Head {
    widths: Widths,
    ack: Ack,
}

impl Head {
    /// The data bytes of a cell with no piece.
    pub(crate) fn bytes(&self) -> usize {
        self.widths.least_bytes() + self.ack.map_bytes()
    }

    /// The same with the start of one piece that fills the cell.
    pub(crate) fn overhead(&self) -> usize {
        self.bytes() + 1 + self.widths.position
    }
}

impl Session {
    pub(crate) fn new(secret: &Secret, nonces: Nonces) -> Self {
        Self {
            sending: secret.for_cells(nonces.own, nonces.far),
            receiving: secret.for_cells(nonces.far, nonces.own),
            outbound: Outbound::default(),
            inbound: Inbound::default(),
            arrivals: Arrivals::default(),
            flight: Flight::default(),
        }
    }

    /// Stands in while there is no session. Its keys are secret, so it accepts no cell.
    pub(crate) fn unshared(random: &mut Draws) -> Self {
        let secret = [(); 2].map(|()| random.draw().to_le_bytes());
        Self::new(
            &Secret::new(secret.as_flattened()),
            Nonces { own: 0, far: 1 },
        )
    }

    /// The head with as much of the map of losses as keeps its overhead below `data_bytes`.
    pub(crate) fn head(&self, data_bytes: usize) -> Head {
        // The far end's own value of each number lies between these two.
        let (accepted, told) = (self.arrivals.accepted, self.arrivals.told);
        let widths = Widths {
            number: width_near(self.flight.next - self.flight.accepted.cells),
            cells: width_near(accepted.cells - told.cells),
            flips: width_near(accepted.flips - told.flips),
            position: width_near(self.outbound.len() as u64),
        };
        let most = data_bytes.saturating_sub(widths.least_bytes() + widths.position + 3);
        Head {
            widths,
            ack: self.arrivals.ack(most),
        }
    }

    /// The data bytes of a cell that holds as much of what is due as one cell may.
    pub(crate) fn needed_bytes(&self, head: &Head) -> usize {
        let lens = self.outbound.due().map(|it| it.end - it.start);
        let piece = |len: u64| width(len + 1) + head.widths.position + len as usize;
        head.bytes() + lens.take(MAX_PIECES).map(piece).sum::<usize>()
    }

    /// As much of what is due as fits behind `head`.
    pub(crate) fn pieces(&self, head: &Head, shape: &Shape) -> Vec<Range<u64>> {
        let mut room = shape.data_bytes().saturating_sub(head.bytes()) as u64;
        let position = head.widths.position as u64;
        let fit = |due: Range<u64>| {
            let len = (due.end - due.start).min(room.checked_sub(position + 2)? + 1);
            room = room.saturating_sub(width(len + 1) as u64 + position + len);
            Some(due.start..due.start + len)
        };
        self.outbound
            .due()
            .take(MAX_PIECES)
            .map_while(fit)
            .collect()
    }

    /// Makes the next cell.
    pub(crate) fn write(&mut self, plan: CellPlan, statistics: &mut Statistics) -> Vec<u8> {
        let CellPlan { head, shape, .. } = plan;
        let mut copies = Vec::new();
        for range in &plan.pieces {
            let mut bytes = Vec::new();
            statistics.payload_bytes_resent += self.outbound.send(range.clone(), &mut bytes);
            statistics.payload_bytes_sent += bytes.len() as u64;
            copies.push((range.start, bytes));
        }
        let body = Body {
            flags: plan.flags,
            number: self.flight.next,
            ack: head.ack,
            pieces: copies.iter().map(|(at, it)| (*at, &it[..])).collect(),
        };
        let given_up = self.flight.push(Sent {
            shape,
            flags: plan.flags,
            left: plan.left,
            exposed: plan.exposed,
            pieces: plan.pieces,
            told: body.ack.accepted,
        });
        for range in given_up.into_iter().flat_map(|it| it.pieces) {
            self.outbound.lost(range);
        }
        self.arrivals.ack_sent();
        statistics.cells_sent += 1;
        let mut data = vec![0; shape.data_bytes()];
        let written = body.write(&head.widths, &self.sending, &mut data);
        debug_assert!(written.is_some());
        frame(shape, &data)
    }

    pub(crate) fn read(&mut self, found: &Decoded, statistics: &mut Statistics) -> Reading {
        let known = self.known();
        match Body::read(&found.data, &known, &self.receiving) {
            Some(body) if body.number < known.number => Reading::Nothing,
            Some(body) => self
                .accept(&body, found.flips, statistics)
                .map_or_else(Reading::Broken, Reading::New),
            None if self.is_echo(&found.data) => Reading::Echo,
            None => Reading::Nothing,
        }
    }

    /// Tags any `data` as the far end would, so that fuzzing gets past the tag.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn sign_as_far_end(&self, data: &mut [u8]) {
        if let Some((tagged, tag)) = data.split_last_chunk_mut()
            && let Some(body) = Body::parse(tagged, &self.known())
        {
            *tag = self.receiving.tag(tagged, &body.whole_numbers());
        }
    }

    fn known(&self) -> Known {
        Known {
            number: self.arrivals.accepted.cells,
            accepted: self.flight.accepted,
            position: self.inbound.start(),
        }
    }

    fn is_echo(&self, data: &[u8]) -> bool {
        let known = Known {
            number: self.flight.next,
            accepted: self.arrivals.accepted,
            position: self.outbound.end(),
        };
        Body::read(data, &known, &self.sending).is_some()
    }

    fn accept(
        &mut self,
        body: &Body,
        flips: usize,
        statistics: &mut Statistics,
    ) -> Result<Reception, Violation> {
        if body.ack.accepted.cells > self.flight.next {
            return Err(Violation::AckOfUnsent);
        }
        let mut ordered = Vec::new();
        for &(position, bytes) in &body.pieces {
            self.inbound.insert(position, bytes, &mut ordered)?;
        }
        self.arrivals.accept(body.number, flips);
        statistics.cells_received += 1;
        statistics.flips_corrected += flips as u64;
        let fates = self.flight.settle(&body.ack);
        for (sent, fate) in &fates {
            let pieces = sent.pieces.iter().cloned();
            if let Delivery::Arrived(_) = fate {
                self.arrivals.was_told(sent.told);
                pieces.for_each(|it| statistics.useful_bytes_sent += self.outbound.arrived(it));
            } else {
                statistics.cells_lost += u64::from(*fate == Delivery::Lost);
                pieces.for_each(|it| self.outbound.lost(it));
            }
        }
        Ok(Reception {
            flags: body.flags,
            needs_answer: body.flags.asks || !body.pieces.is_empty(),
            ordered,
            fates,
        })
    }
}

/// A cell that is about to be sent.
pub(crate) struct CellPlan {
    pub(crate) head: Head,
    pub(crate) shape: &'static Shape,
    pub(crate) pieces: Vec<Range<u64>>,
    pub(crate) flags: Flags,
    pub(crate) left: Duration,
    pub(crate) exposed: bool,
}
