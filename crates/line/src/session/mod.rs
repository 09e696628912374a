//! All that lasts for one meeting: its keys, its pipe, and the numbers and fates of its cells.

mod arrivals;
mod body;
mod flight;

use std::ops::Range;
use std::time::Duration;

pub(crate) use body::Flags;
pub(crate) use flight::{Fate, Sent};

use self::arrivals::Arrivals;
use self::body::{Body, Known, Receipt, Widths};
use self::flight::Flight;
use crate::cell::{Found, Shape};
use crate::keys::{Key, Random, Secret};
use crate::meeting::Nonces;
use crate::numbers::{width, width_near};
use crate::pipe::{Inbound, Outbound};
use crate::statistics::Statistics;

/// A cell holds at most so many pieces of the pipe.
const MOST_PIECES: usize = 6;

pub(crate) struct Session {
    sending: Key,
    receiving: Key,
    pub(crate) outbound: Outbound,
    inbound: Inbound,
    arrivals: Arrivals,
    pub(crate) flight: Flight,
}

/// What a word that has decoded turns out to be.
pub(crate) enum Verdict {
    /// Noise, a forgery or a replay.
    Nothing,
    Echo,
    New(News),
    /// It has the right tag, and says what no end that follows the format says.
    Broken,
}

pub(crate) struct News {
    pub(crate) flags: Flags,
    pub(crate) needs_answer: bool,
    /// The bytes of the pipe that are now in order.
    pub(crate) ordered: Vec<u8>,
    /// The cells of this end that its receipt has settled, oldest first.
    pub(crate) fates: Vec<(Sent, Fate)>,
}

/// The numbers and the receipt of the next cell.
pub(crate) struct Head {
    widths: Widths,
    receipt: Receipt,
}

impl Head {
    /// The data bytes of a cell with no piece.
    pub(crate) fn bytes(&self) -> usize {
        self.widths.least_bytes() + Body::map_bytes(&self.receipt)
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

    /// Stands in while there is no meeting. Its keys are secret, so it accepts no cell.
    pub(crate) fn unshared(random: &mut Random) -> Self {
        let secret = [(); 2].map(|()| random.draw().to_le_bytes());
        Self::new(
            &Secret::new(Some(secret.as_flattened())),
            Nonces { own: 0, far: 1 },
        )
    }

    /// The head with as much of the map of losses as keeps its overhead below `data_bytes`.
    pub(crate) fn head(&self, data_bytes: usize) -> Head {
        // The far end's own value of each number lies between these two.
        let (progress, told) = (self.arrivals.progress, self.arrivals.told);
        let widths = Widths {
            number: width_near(self.flight.next - self.flight.progress.cells),
            cells: width_near(progress.cells - told.cells),
            flips: width_near(progress.flips - told.flips),
            position: width_near(self.outbound.len() as u64),
        };
        let most = data_bytes.saturating_sub(widths.least_bytes() + widths.position + 3);
        Head {
            widths,
            receipt: self.arrivals.receipt(most),
        }
    }

    /// The data bytes of a cell that holds as much of what is due as one cell may.
    pub(crate) fn needed_bytes(&self, head: &Head) -> usize {
        let lens = self.outbound.due().map(|it| it.end - it.start);
        let piece = |len: u64| width(len + 1) + head.widths.position + len as usize;
        head.bytes() + lens.take(MOST_PIECES).map(piece).sum::<usize>()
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
            .take(MOST_PIECES)
            .map_while(fit)
            .collect()
    }

    /// Makes the next cell.
    pub(crate) fn write(&mut self, plan: Plan, statistics: &mut Statistics) -> Vec<u8> {
        let Plan { head, shape, .. } = plan;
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
            receipt: head.receipt,
            pieces: copies.iter().map(|(at, it)| (*at, &it[..])).collect(),
        };
        let given_up = self.flight.push(Sent {
            shape,
            flags: plan.flags,
            left: plan.left,
            exposed: plan.exposed,
            pieces: plan.pieces,
            told: body.receipt.progress,
        });
        for range in given_up.into_iter().flat_map(|it| it.pieces) {
            self.outbound.lost(range);
        }
        self.arrivals.receipt_sent();
        statistics.cells_sent += 1;
        shape.encode(body.write(&head.widths, shape.data_bytes(), &self.sending))
    }

    pub(crate) fn read(&mut self, found: &Found, statistics: &mut Statistics) -> Verdict {
        let known = self.known();
        match Body::read(&found.data, &known, &self.receiving) {
            Some(body) if body.number < known.number => Verdict::Nothing,
            Some(body) => self
                .accept(&body, found.flips, statistics)
                .map_or(Verdict::Broken, Verdict::New),
            None if self.is_echo(&found.data) => Verdict::Echo,
            None => Verdict::Nothing,
        }
    }

    /// Tags any `data` as the far end would, so that fuzzing gets past the tag.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn sign_as_far_end(&self, data: &mut [u8]) {
        Body::sign(data, &self.known(), &self.receiving);
    }

    fn known(&self) -> Known {
        Known {
            number: self.arrivals.progress.cells,
            progress: self.flight.progress,
            position: self.inbound.start(),
        }
    }

    fn is_echo(&self, data: &[u8]) -> bool {
        let known = Known {
            number: self.flight.next,
            progress: self.arrivals.progress,
            position: self.outbound.end(),
        };
        Body::read(data, &known, &self.sending).is_some()
    }

    fn accept(&mut self, body: &Body, flips: usize, statistics: &mut Statistics) -> Option<News> {
        if body.receipt.progress.cells > self.flight.next {
            return None;
        }
        let mut ordered = Vec::new();
        for &(position, bytes) in &body.pieces {
            self.inbound.insert(position, bytes, &mut ordered)?;
        }
        self.arrivals.accept(body.number, flips);
        statistics.cells_received += 1;
        statistics.flips_corrected += flips as u64;
        let fates = self.flight.settle(&body.receipt);
        for (sent, fate) in &fates {
            let pieces = sent.pieces.iter().cloned();
            if let Fate::Arrived(_) = fate {
                self.arrivals.was_told(sent.told);
                pieces.for_each(|it| statistics.useful_bytes_sent += self.outbound.arrived(it));
            } else {
                statistics.cells_lost += u64::from(*fate == Fate::Lost);
                pieces.for_each(|it| self.outbound.lost(it));
            }
        }
        Some(News {
            flags: body.flags,
            needs_answer: body.flags.asks || !body.pieces.is_empty(),
            ordered,
            fates,
        })
    }
}

/// A cell that is about to be sent.
pub(crate) struct Plan {
    pub(crate) head: Head,
    pub(crate) shape: &'static Shape,
    pub(crate) pieces: Vec<Range<u64>>,
    pub(crate) flags: Flags,
    pub(crate) left: Duration,
    pub(crate) exposed: bool,
}
