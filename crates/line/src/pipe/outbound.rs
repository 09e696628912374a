//! The sender's half of the pipe.

use std::collections::VecDeque;
use std::ops::Range;

use baton_line_format::frame::{PipeFrame, seal};
use baton_line_format::keys::{TAG_BYTES, TagKey};
use baton_line_format::light::REACH;

use super::ranges::Ranges;

#[derive(Default)]
pub(crate) struct Outbound {
    /// From the first byte that the far end has not delivered.
    bytes: VecDeque<u8>,
    start: u64,
    /// What has not arrived, as far as acks say. A false light cell can make them say too much.
    unacknowledged: Ranges,
    /// What is new or was lost.
    due: Ranges,
    /// No byte from here on has been sent.
    unsent: u64,
    /// The end of each push, and how many of its bytes were the streams' own.
    pushes: VecDeque<(u64, usize)>,
    /// The bytes of records.
    sealed: Ranges,
}

impl Outbound {
    pub(crate) fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// The bytes that the far end has not delivered.
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(crate) fn has_records(&self) -> bool {
        self.sealed.iter().next().is_some()
    }

    /// Appends frames as one record.
    pub(crate) fn push_sealed(&mut self, frames: &[u8], useful: usize, key: &TagKey) {
        let (mut record, start) = (Vec::new(), self.end());
        PipeFrame::Record(&[frames, &[0; TAG_BYTES]].concat()).write(0, &mut record);
        let (seal, len) = (seal(&record, start, key), record.len());
        record[len - TAG_BYTES..].copy_from_slice(&seal);
        self.sealed.insert(start..start + len as u64);
        self.push(&record, useful);
    }

    pub(crate) fn push(&mut self, frames: &[u8], useful: usize) {
        let range = self.end()..self.end() + frames.len() as u64;
        self.pushes
            .extend((!frames.is_empty()).then_some((range.end, useful)));
        self.unacknowledged.insert(range.clone());
        self.due.insert(range);
        self.bytes.extend(frames);
    }

    /// What waits to be sent, oldest first.
    pub(crate) fn due(&self) -> impl Iterator<Item = Range<u64>> {
        self.due.iter()
    }

    /// What a light cell of `len` bytes would carry, if it may: the first due byte, and those around it.
    pub(crate) fn light_range(&self, len: usize) -> Option<Range<u64>> {
        let start = self.due.iter().next()?.start / len as u64 * len as u64;
        let first = start.max(self.start);
        let fits = first + self.sealed.run_from(first) as u64 >= start + len as u64
            && self.is_within_reach(start, len);
        fits.then_some(start..start + len as u64)
    }

    pub(crate) fn is_within_reach(&self, position: u64, len: usize) -> bool {
        position / (len as u64) < self.start / len as u64 + REACH
    }

    /// Appends these bytes to a cell, and returns how many of them had been sent before.
    pub(crate) fn send(&mut self, range: Range<u64>, cell: &mut Vec<u8>) -> u64 {
        // The far end ignores bytes that it has delivered, so zeros stand in for them.
        cell.resize(self.start.saturating_sub(range.start) as usize, 0);
        let [from, to] = [range.start, range.end].map(|it| it.saturating_sub(self.start) as usize);
        cell.extend(self.bytes.range(from..to));
        let again = self.unsent.clamp(range.start, range.end) - range.start;
        self.unsent = self.unsent.max(range.end);
        self.due.remove(range);
        again
    }

    pub(crate) fn lost(&mut self, range: Range<u64>) {
        for part in self.unacknowledged.within(range) {
            self.due.insert(part);
        }
    }

    pub(crate) fn arrived(&mut self, range: Range<u64>) {
        self.due.remove(range.clone());
        self.unacknowledged.remove(range);
    }

    /// Lets go of the bytes before `position`, and returns how many of the streams' own that frees.
    pub(crate) fn delivered(&mut self, position: u64) -> u64 {
        self.arrived(0..position);
        self.sealed.remove(0..position);
        self.bytes.drain(..(position - self.start) as usize);
        self.start = position;
        let done = self.pushes.partition_point(|&(end, _)| end <= position);
        self.pushes.drain(..done).map(|it| it.1 as u64).sum()
    }

    /// If all of the first push seems to have arrived, and yet it is not delivered, a light cell
    /// was false. It is then sent again, and this says so.
    pub(crate) fn rewind_if_stuck(&mut self) -> bool {
        let first = self.start..self.pushes.front().map_or(self.start, |it| it.0);
        let is_stuck =
            !first.is_empty() && self.unacknowledged.within(first.clone()).next().is_none();
        if is_stuck {
            self.unacknowledged.insert(first.clone());
            self.due.insert(first);
        }
        is_stuck
    }
}
