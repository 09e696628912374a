//! All that lasts from one handshake to the next: the keys, the pipe, and the numbers and fates of cells.

mod arrivals;
mod flight;
mod light;
mod read;
mod symptoms;
mod write;

use baton_line_format::frame::{PipeFrame, RECORD_OVERHEAD};
use baton_line_format::keys::{Draws, Secret, TagKey};
use baton_line_format::light::REACH;
use baton_line_format::parameters::Parameters;
pub(crate) use flight::{Delivery, Sent};
pub(crate) use read::{Reading, Reception};
pub(crate) use write::{CellPlan, Head};

use self::arrivals::Arrivals;
use self::flight::Flight;
use self::light::{Announcer, Search};
use self::symptoms::Examiner;
use crate::handshake::Nonces;
use crate::pipe::{Inbound, Outbound};
use crate::streams::OVERRUN;

pub(crate) struct Session {
    sending: TagKey,
    receiving: TagKey,
    /// How far beyond its delivered bytes this end keeps those of the pipe.
    window: u64,
    /// What the far end has stated. No stream's frame is sent before.
    pub(crate) far: Option<Parameters>,
    pub(crate) outbound: Outbound,
    inbound: Inbound,
    arrivals: Arrivals,
    pub(crate) flight: Flight,
    pub(crate) announcer: Announcer,
    search: Search,
    pub(crate) examiner: Examiner,
    /// Whether the latest cell that came was followed by more, so that its sender tunes for bulk.
    is_bulk: bool,
}

impl Session {
    pub(crate) fn new(secret: &Secret, nonces: Nonces, own: Parameters) -> Self {
        let (mut stated, mut frame, mut outbound) = (Vec::new(), Vec::new(), Outbound::default());
        own.write(&mut stated);
        PipeFrame::Parameters(&stated).write(0, &mut frame);
        outbound.push(&frame, 0);
        Self {
            sending: secret.for_cells(nonces.own, nonces.far),
            receiving: secret.for_cells(nonces.far, nonces.own),
            window: own.window.into(),
            far: None,
            outbound,
            inbound: Inbound::default(),
            arrivals: Arrivals::default(),
            flight: Flight::default(),
            announcer: Announcer::default(),
            search: Search::default(),
            examiner: Examiner::default(),
            is_bulk: false,
        }
    }

    /// Stands in while there is no session. Its keys are secret, so it accepts no cell.
    pub(crate) fn unshared(random: &mut Draws) -> Self {
        let secret = Secret::new([(); 2].map(|()| random.draw().to_le_bytes()).as_flattened());
        Self {
            outbound: Outbound::default(),
            ..Self::new(&secret, Nonces { own: 0, far: 1 }, Parameters::default())
        }
    }

    /// How many more bytes of frames the pipe may be asked for. Light cells must be able to reach them.
    pub(crate) fn room(&self) -> usize {
        let window =
            self.far
                .map_or(0, |it| it.window.min(Parameters::default().window)) as usize;
        let reach = self
            .announcer
            .announced
            .map(|it| it.payload_bytes() * (REACH as usize - 1));
        let used = self.outbound.len() + OVERRUN + RECORD_OVERHEAD;
        window.min(reach.unwrap_or(window)).saturating_sub(used)
    }

    /// Appends frames to the pipe as one record.
    pub(crate) fn push_sealed(&mut self, frames: &[u8], useful: usize) {
        self.outbound.push_sealed(frames, useful, &self.sending);
    }
}
