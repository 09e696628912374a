//! Reads a journal from its start, one batch in memory at a time.

use std::io::BufRead;

use baton_core::{Outcome, Traffic};

use super::batch::{Batches, Flaw, Tip};
use super::fields::Fields;
use super::header::Header;
use super::record::Record;

pub(super) struct Reader<R> {
    batches: Batches<R>,
    /// The bytes of the current batch that are still to be read.
    left: usize,
}

/// What a journal comes to, once all its checksums hold.
#[derive(Debug, Default)]
pub(super) struct Survey {
    /// There is none if the file ends before its first batch does.
    pub(super) header: Option<Header>,
    pub(super) end: Option<(Outcome, Traffic)>,
    /// It has a record, and so its run has begun.
    pub(super) has_begun: bool,
    pub(super) warnings: Vec<String>,
    /// What lies behind this is a torn end.
    pub(super) tip: Tip,
}

impl<R: BufRead> Reader<R> {
    /// A reader behind the header, unless that is torn.
    pub(super) fn open(source: R) -> Result<Option<(Header, Self)>, Flaw> {
        let mut batches = Batches::new(source);
        if !batches.advance()? {
            return Ok(None);
        }
        let header = Header::decode(&mut Fields(&batches.body));
        let header = header.ok_or(Flaw::Damaged(batches.start))?;
        Ok(Some((header, Self { batches, left: 0 })))
    }

    pub(super) fn next(&mut self) -> Result<Option<Record<'_>>, Flaw> {
        while self.left == 0 {
            if !self.batches.advance()? {
                return Ok(None);
            }
            self.left = self.batches.body.len();
        }
        let body = &self.batches.body;
        let mut fields = Fields(&body[body.len() - self.left..]);
        let record = Record::decode(&mut fields).ok_or(Flaw::Damaged(self.batches.start))?;
        self.left = fields.0.len();
        Ok(Some(record))
    }
}

impl Survey {
    pub(super) fn of(source: impl BufRead) -> Result<Self, Flaw> {
        let Some((header, mut reader)) = Reader::open(source)? else {
            return Ok(Self::default());
        };
        let (mut end, mut warnings, mut has_begun) = (None, Vec::new(), false);
        while let Some(record) = reader.next()? {
            has_begun = true;
            if let Record::Warning(text) = record {
                warnings.push(text.into());
            }
            end = match record {
                Record::End(end) => Some(*end),
                _ => None,
            };
        }
        Ok(Self {
            header: Some(header),
            end,
            has_begun,
            warnings,
            tip: reader.batches.tip,
        })
    }
}
