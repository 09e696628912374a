//! The streams that share the pipe.
//!
//! Frames name a stream by a slot. Each end's last frame for a stream is a close, which it sends
//! once its user has let go. The slot is free when both closes have passed, so slots bound the memory.
//! A stream outlives its session only until its user has read what arrived.

mod stream;
mod types;

use std::collections::{BTreeMap, BTreeSet};

use baton_line_format::Violation;
use baton_line_format::frame::{MAX_SERVICE_BYTES, PipeFrame, Reset};
use baton_line_format::parameters::Parameters;
pub use types::{LineEvent, MAX_STREAMS, OpenError, StreamId};

use self::stream::StreamState;

/// Set in the slots of streams that this end has opened. The far end sees it the other way round.
const OWN: u16 = 1;

/// The most streams of one end whose slots a frame can name.
pub(crate) const MOST_ALLOWED: usize = 4096;

/// So many streams are kept free for each of the reserved services, if all can have as many.
const RESERVE: usize = 4;

/// A stream with no more than this to send may get so far ahead of the others in the fair queue.
const HEAD_START: u64 = 512;

/// [`Multiplexer::send`] may append this much more than it is asked for.
pub(crate) const OVERRUN: usize = 4 + MAX_SERVICE_BYTES;

#[derive(Default)]
pub(crate) struct Multiplexer {
    streams: BTreeMap<StreamId, StreamState>,
    slots: BTreeMap<u16, StreamId>,
    /// What this end states. It opens no more streams than it allows the far end.
    pub(crate) own: Parameters,
    /// What the far end has stated, or in the meantime what it last did.
    far: Parameters,
    /// The services that no other may crowd out.
    pub(crate) reserved: BTreeSet<String>,
    /// A stream was refused for lack of room, and no [`LineEvent::Room`] has followed.
    crowded: bool,
    next_id: u64,
    /// Lower ids belong to earlier sessions.
    first_id: u64,
    /// The place in the fair queue of the stream that was served last.
    served: u64,
    events: BTreeSet<LineEvent>,
}

impl Multiplexer {
    pub(crate) fn event(&mut self) -> Option<LineEvent> {
        self.events.pop_first()
    }

    pub(crate) fn tell(&mut self, event: LineEvent) {
        self.events.insert(event);
    }

    pub(crate) fn set_far(&mut self, far: Parameters) {
        self.far = far;
        for (&id, stream) in self.streams.iter_mut().filter(|(_, it)| it.unopened) {
            stream.set_limits(self.own, far);
            self.events
                .extend((!stream.released).then_some(LineEvent::Writable(id)));
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn backlog(&self) -> usize {
        self.streams.values().map(StreamState::backlog).sum()
    }

    pub(crate) fn has_frames(&self) -> bool {
        self.streams.values().any(StreamState::has_frame)
    }

    /// Whether a stream that is not set aside has frames.
    pub(crate) fn has_load(&self) -> bool {
        self.streams
            .values()
            .any(|it| !it.is_aside && it.has_frame())
    }

    pub(crate) fn set_aside(&mut self, id: StreamId) {
        if let Ok(stream) = self.usable_mut(id) {
            stream.is_aside = true;
        }
    }

    pub(crate) fn open(&mut self, service: &str) -> Result<StreamId, OpenError> {
        if !(1..=MAX_SERVICE_BYTES).contains(&service.len()) {
            return Err(OpenError::BadName);
        }
        let slot = self.free_slot(service);
        self.crowded |= slot.is_none();
        Ok(self.insert(slot.ok_or(OpenError::Busy)?, service))
    }

    pub(crate) fn room(&self, id: StreamId) -> Result<usize, Reset> {
        self.usable(id).map(StreamState::room)
    }

    pub(crate) fn write(&mut self, id: StreamId, bytes: &[u8]) -> Result<usize, Reset> {
        self.usable_mut(id).map(|stream| stream.write(bytes))
    }

    pub(crate) fn peek(&self, id: StreamId) -> Result<Option<&[u8]>, Reset> {
        self.held(id)?.peek()
    }

    pub(crate) fn consume(&mut self, id: StreamId, count: usize) {
        if let Some(stream) = self.streams.get_mut(&id) {
            stream.consume(count);
        }
    }

    pub(crate) fn finish(&mut self, id: StreamId) {
        if let Ok(stream) = self.usable_mut(id) {
            stream.finish();
        }
    }

    /// The user lets go of a stream. Unless it is whole and no reason is given, that is a reset,
    /// which drops what is unsent.
    pub(crate) fn release(&mut self, id: StreamId, why: Option<Reset>) {
        if let Some(stream) = self.streams.get_mut(&id).filter(|it| !it.released)
            && (why.is_some() || !stream.is_whole())
        {
            stream.abort(why.unwrap_or(Reset::Aborted));
            stream.discard();
            if stream.unopened {
                self.remove(id);
            }
        }
        self.hang_up(id);
    }

    /// The user lets go of a stream, and what is unsent goes before its close.
    pub(crate) fn hang_up(&mut self, id: StreamId) {
        self.events.remove(&LineEvent::Readable(id));
        self.events.remove(&LineEvent::Writable(id));
        let Some(stream) = self.streams.get_mut(&id).filter(|it| !it.released) else {
            return;
        };
        stream.released = true;
        if !stream.is_whole() {
            stream.abort(Reset::Aborted);
        }
        if stream.is_over() {
            self.remove(id);
        }
    }

    /// Resets all streams with the session. The latest of those that hold arrivals stay to be read.
    pub(crate) fn restart(&mut self) {
        for (&id, _) in self.streams.iter().filter(|(_, it)| !it.released) {
            self.events
                .extend([LineEvent::Readable(id), LineEvent::Writable(id)]);
        }
        self.streams.retain(|_, it| it.has_arrivals());
        while self.streams.len() > self.slot_count().into() {
            self.streams.pop_first();
        }
        self.streams.values_mut().for_each(StreamState::orphan);
        // The user never hears of a stream that has come and gone with nothing in it.
        let is_gone = |event: &LineEvent| match event {
            LineEvent::Opened { stream, .. } => !self.streams.contains_key(stream),
            _ => false,
        };
        for event in self.events.extract_if(.., is_gone).collect::<Vec<_>>() {
            if let LineEvent::Opened { stream, .. } = event {
                self.events.remove(&LineEvent::Readable(stream));
                self.events.remove(&LineEvent::Writable(stream));
            }
        }
        self.slots.clear();
        self.first_id = self.next_id;
        self.announce_room();
    }

    /// About `wanted` bytes of frames, and how many of them are the streams' own.
    ///
    /// The stream that has had least goes first, and one that was idle starts level with the last
    /// one served. So a keystroke passes any number of files, and no stream starves.
    pub(crate) fn send(&mut self, wanted: usize) -> (Vec<u8>, usize) {
        let (mut frames, mut useful) = (Vec::new(), 0);
        while frames.len() < wanted {
            let ready = self.streams.iter_mut().filter(|(_, it)| it.has_frame());
            let place = |stream: &StreamState| {
                let is_long = stream.backlog() as u64 > HEAD_START;
                stream.served.max(self.served) + HEAD_START * u64::from(is_long)
            };
            let Some((&id, stream)) = ready.min_by_key(|(_, it)| place(it)) else {
                break;
            };
            let (was_full, before) = (stream.room() == 0, frames.len());
            let (start, place) = (stream.served.max(self.served), place(stream));
            useful += stream.send(wanted - before, &mut frames);
            self.served = self.served.max(place.saturating_sub(HEAD_START));
            stream.served = start + (frames.len() - before) as u64;
            if was_full && stream.room() > 0 && !stream.released {
                self.events.insert(LineEvent::Writable(id));
            }
            if stream.is_over() {
                self.remove(id);
            }
        }
        (frames, useful)
    }

    /// Takes the next frame of a stream, with the slot as the far end names it.
    pub(crate) fn receive(&mut self, slot: u16, frame: &PipeFrame) -> Result<(), Violation> {
        let slot = slot ^ OWN;
        let Some(&id) = self.slots.get(&slot) else {
            let &PipeFrame::Open(service) = frame else {
                return Err(Violation::NotOpen);
            };
            if slot & OWN == OWN || slot >= self.slot_count() {
                return Err(Violation::BadSlot);
            }
            let (stream, service) = (self.insert(slot, ""), service.into());
            self.events.insert(LineEvent::Opened { stream, service });
            return Ok(());
        };
        let stream = self.streams.get_mut(&id).ok_or(Violation::NotOpen)?;
        stream.receive(frame)?;
        if stream.is_over() {
            self.remove(id);
        } else if !stream.released {
            if *frame != PipeFrame::Credit {
                self.events.insert(LineEvent::Readable(id));
            }
            if *frame == PipeFrame::Credit || stream.reset.is_some() {
                self.events.insert(LineEvent::Writable(id));
            }
        }
        Ok(())
    }

    fn slot_count(&self) -> u16 {
        2 * self.own.streams as u16
    }

    /// A slot for `service`, unless all that are free are kept for others.
    fn free_slot(&self, service: &str) -> Option<u16> {
        let own = (OWN..self.slot_count()).step_by(2);
        let reserve = RESERVE.min(own.len() / self.reserved.len().max(1));
        let unused = |service: &String| {
            let streams = self.slots.values().filter_map(|id| self.streams.get(id));
            reserve.saturating_sub(streams.filter(|it| it.service == *service).count())
        };
        let others = self.reserved.iter().filter(|it| *it != service);
        let mut free = own.filter(|slot| !self.slots.contains_key(slot));
        let first = free.next()?;
        (free.count() >= others.map(unused).sum()).then_some(first)
    }

    fn insert(&mut self, slot: u16, service: &str) -> StreamId {
        let (id, mut stream) = (StreamId(self.next_id), StreamState::default());
        (stream.slot, stream.service) = (slot, service.into());
        stream.unopened = slot & OWN == OWN;
        stream.set_limits(self.own, self.far);
        self.next_id += 1;
        self.streams.insert(id, stream);
        self.slots.insert(slot, id);
        id
    }

    fn remove(&mut self, id: StreamId) {
        if let Some(stream) = self.streams.remove(&id)
            && id.0 >= self.first_id
        {
            self.slots.remove(&stream.slot);
            // One that the far end had no room for takes the slot over.
            let is_allowed = stream.slot & OWN == OWN && !stream.is_excess;
            let mut excess = self
                .streams
                .iter_mut()
                .filter(|(_, it)| is_allowed && it.is_excess);
            if let Some((&id, next)) = excess.next() {
                self.slots
                    .remove(&std::mem::replace(&mut next.slot, stream.slot));
                self.slots.insert(stream.slot, id);
                next.is_excess = false;
            }
            self.announce_room();
        }
    }

    fn announce_room(&mut self) {
        if std::mem::take(&mut self.crowded) {
            self.events.insert(LineEvent::Room);
        }
    }

    /// The stream, unless the user has let go of it.
    fn held(&self, id: StreamId) -> Result<&StreamState, Reset> {
        match self.streams.get(&id).filter(|it| !it.released) {
            Some(stream) => Ok(stream),
            None if id.0 < self.first_id => Err(Reset::Restarted),
            None => Err(Reset::Aborted),
        }
    }

    /// The same, if it can still be written.
    fn usable(&self, id: StreamId) -> Result<&StreamState, Reset> {
        let stream = self.held(id)?;
        stream.reset.map_or(Ok(stream), Err)
    }

    fn usable_mut(&mut self, id: StreamId) -> Result<&mut StreamState, Reset> {
        self.usable(id)?;
        self.streams.get_mut(&id).ok_or(Reset::Aborted)
    }
}
