//! The receiver's half of the pipe.
//!
//! Bytes of full cells are trusted. Those of light cells are only held, until a seal vouches for
//! them or other bytes replace them.

use baton_line_format::Violation;
use baton_line_format::frame::{NoFrame, PipeFrame, RECORD_OVERHEAD, is_sealed};
use baton_line_format::keys::{TAG_BYTES, TagKey};

use super::ranges::Ranges;

/// No record that this end takes is longer.
const FIRST_RECORD: u64 = 1024 + RECORD_OVERHEAD as u64;

#[derive(Default)]
pub(crate) struct Inbound {
    /// From `delivered` on, with zeros in the gaps.
    bytes: Vec<u8>,
    /// Where the next frame starts.
    delivered: u64,
    held: Ranges,
    trusted: Ranges,
}

impl Inbound {
    pub(crate) fn delivered(&self) -> u64 {
        self.delivered
    }

    /// No byte from here on has come.
    pub(crate) fn end(&self) -> u64 {
        self.delivered + self.bytes.len() as u64
    }

    /// Whether other bytes are held in the place of these, beyond the first record. One of the two
    /// cells is then false, and it is likelier to be the later. The first record may have failed its seal.
    pub(crate) fn contradicts(&self, position: u64, bytes: &[u8]) -> bool {
        let beyond = position.max(self.delivered + FIRST_RECORD)..position + bytes.len() as u64;
        let differs =
            |at: u64| self.bytes[(at - self.delivered) as usize] != bytes[(at - position) as usize];
        self.held.within(beyond).flatten().any(differs)
    }

    /// Takes bytes from `position` on, which the caller has found to lie in the window.
    pub(crate) fn insert(&mut self, position: u64, bytes: &[u8], is_trusted: bool) {
        let range = position.max(self.delivered)..position + bytes.len() as u64;
        let mut changed = Ranges::default();
        changed.insert(range.clone());
        self.trusted
            .within(range.clone())
            .for_each(|it| changed.remove(it));
        for part in changed.iter() {
            let [from, to] = [part.start, part.end].map(|it| (it - self.delivered) as usize);
            self.bytes.resize(self.bytes.len().max(to), 0);
            let part = &bytes[(part.start - position) as usize..][..to - from];
            self.bytes[from..to].copy_from_slice(part);
        }
        self.held.insert(range.clone());
        if is_trusted {
            self.trusted.insert(range);
        }
    }

    /// Takes out the next frames that are trusted or sealed, with those of records in their place.
    pub(crate) fn deliver(&mut self, key: &TagKey) -> Result<Vec<u8>, Violation> {
        let held = self.held.run_from(self.delivered);
        let (mut frames, mut at) = (Vec::new(), 0);
        loop {
            let position = self.delivered + at as u64;
            let sure = self.trusted.run_from(position);
            let Some((len, found)) = next(&self.bytes[at..held], sure, position, key)? else {
                break;
            };
            frames.extend(found);
            at += len;
        }
        self.bytes.drain(..at);
        self.delivered += at as u64;
        self.held.remove(0..self.delivered);
        self.trusted.remove(0..self.delivered);
        Ok(frames)
    }
}

/// The length of the frame at the start of `held`, whose first `sure` bytes are trusted, and the
/// frames that it stands for. Only trusted bytes can break a rule.
fn next<'a>(
    held: &'a [u8],
    sure: usize,
    position: u64,
    key: &TagKey,
) -> Result<Option<(usize, &'a [u8])>, Violation> {
    let (frame, len) = match (PipeFrame::read(&held[..sure]), PipeFrame::read(held)) {
        (Err(NoFrame::Broken(rule)), _) => return Err(rule),
        (_, Ok((_, frame, rest))) => (frame, held.len() - rest.len()),
        (_, Err(_)) => return Ok(None),
    };
    match frame {
        PipeFrame::Record(bytes) if is_sealed(&held[..len], position, key) => {
            let frames = bytes.split_last_chunk::<TAG_BYTES>();
            Ok(Some((len, frames.ok_or(Violation::BadRecord)?.0)))
        }
        _ if len > sure => Ok(None),
        PipeFrame::Record(_) => Err(Violation::BadRecord),
        _ => Ok(Some((len, &held[..len]))),
    }
}
