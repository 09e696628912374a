//! The receiver's half of the pipe.

use std::collections::VecDeque;

use baton_line_format::Violation;

use super::WINDOW;

#[derive(Default)]
pub(crate) struct Inbound {
    /// From the first byte that is missing.
    bytes: VecDeque<Option<u8>>,
    start: u64,
}

impl Inbound {
    /// How many bytes have come in order.
    pub(crate) fn start(&self) -> u64 {
        self.start
    }

    /// Takes bytes from `position` on, and appends what is now in order to `ordered`.
    pub(crate) fn insert(
        &mut self,
        position: u64,
        bytes: &[u8],
        ordered: &mut Vec<u8>,
    ) -> Result<(), Violation> {
        let end = (position + bytes.len() as u64).saturating_sub(self.start);
        let end = usize::try_from(end).ok().filter(|&it| it <= WINDOW);
        let end = end.ok_or(Violation::BeyondWindow)?;
        self.bytes.resize(self.bytes.len().max(end), None);
        let places = self.bytes.range_mut(..end).rev();
        for (place, &byte) in places.zip(bytes.iter().rev()) {
            *place = Some(byte);
        }
        let before = ordered.len();
        ordered.extend(self.bytes.iter().map_while(|&it| it));
        self.bytes.drain(..ordered.len() - before);
        self.start += (ordered.len() - before) as u64;
        Ok(())
    }
}
