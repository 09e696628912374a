//! The frames in the pipe. Each starts with a number that holds its stream's slot.

use thiserror::Error;

use crate::Violation;
use crate::keys::{TAG_BYTES, TagKey};
use crate::numbers::{take, whole};

/// The most bytes of a stream in one frame.
pub const MAX_DATA_BYTES: usize = 4096;

/// The longest name of a service.
pub const MAX_SERVICE_BYTES: usize = 64;

/// Set in that number unless the frame is data. The slot is in the bits above.
const CONTROL: u64 = 1;

/// In the order of their codes. Code 0 is a clean close.
const CLOSES: [Option<Reset>; 5] = [
    None,
    Some(Reset::Aborted),
    Some(Reset::UnknownService),
    Some(Reset::Refused),
    Some(Reset::Restarted),
];
const OPEN: u8 = 8;
const CREDIT: u8 = 9;
const END: u8 = 10;
const RECORD: u8 = 11;
const PARAMETERS: u8 = 12;
/// Frames of this kind and above have a length, so that an end which does not know them can skip them.
const EXTENSION: u8 = 32;

/// A record has at most so many bytes besides its frames.
pub const RECORD_OVERHEAD: usize = 4 + TAG_BYTES;

/// Why a stream has ended without being whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Error)]
pub enum Reset {
    /// One of its ends gave it up.
    #[error("the stream was reset")]
    Aborted,
    /// The far end has no service of that name.
    #[error("the far end has no such service")]
    UnknownService,
    /// The far end could not reach the service's target.
    #[error("the far end could not reach the service's target")]
    Refused,
    /// The session in which it was opened is over.
    #[error("the far end has restarted")]
    Restarted,
}

/// What one end says of one stream, or in slot 0 of the pipe itself.
#[derive(Debug, PartialEq, Eq)]
pub enum PipeFrame<'a> {
    /// It begins, and asks for this service.
    Open(&'a str),
    /// Its next bytes.
    Data(&'a [u8]),
    /// The far end may send one more step of bytes.
    Credit,
    /// No more data follows.
    End,
    /// No more frames follow.
    Close(Option<Reset>),
    /// Whole frames, and behind them their seal.
    Record(&'a [u8]),
    /// What [`Parameters::write`](crate::parameters::Parameters::write) gives.
    Parameters(&'a [u8]),
    /// A frame of a later release.
    Extension(u8, &'a [u8]),
}

/// Why no frame was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoFrame {
    /// The rest of it has not come.
    Incomplete,
    /// No more bytes would make it one.
    Broken(Violation),
}

impl<'a> PipeFrame<'a> {
    /// Appends the frame to `bytes`.
    pub fn write(&self, slot: u16, bytes: &mut impl Extend<u8>) {
        let (kind, counted) = match *self {
            Self::Data(data) => (None, Some(data)),
            Self::Open(service) => (Some(OPEN), Some(service.as_bytes())),
            Self::Record(bytes) => (Some(RECORD), Some(bytes)),
            Self::Parameters(bytes) => (Some(PARAMETERS), Some(bytes)),
            Self::Extension(kind, bytes) => (Some(kind), Some(bytes)),
            Self::Credit => (Some(CREDIT), None),
            Self::End => (Some(END), None),
            Self::Close(why) => (
                (0..).zip(CLOSES).find(|it| it.1 == why).map(|it| it.0),
                None,
            ),
        };
        bytes.extend(whole(u64::from(slot) << 1 | kind.map_or(0, |_| CONTROL)).chain(kind));
        if let Some(counted) = counted {
            bytes.extend(whole(counted.len() as u64));
            bytes.extend(counted.iter().copied());
        }
    }

    /// The first frame and its slot, and the bytes behind it.
    pub fn read(mut bytes: &'a [u8]) -> Result<(u16, Self, &'a [u8]), NoFrame> {
        let first = short_number(&mut bytes)?;
        let byte = || bytes.split_off_first().ok_or(NoFrame::Incomplete);
        let frame = match (first & CONTROL != 0).then(byte).transpose()? {
            None => Self::Data(counted(&mut bytes, MAX_DATA_BYTES)?),
            Some(&OPEN) => {
                let service = str::from_utf8(counted(&mut bytes, MAX_SERVICE_BYTES)?);
                Self::Open(service.map_err(|_| NoFrame::Broken(Violation::ServiceName))?)
            }
            Some(&CREDIT) => Self::Credit,
            Some(&END) => Self::End,
            Some(&RECORD) => Self::Record(counted(&mut bytes, MAX_DATA_BYTES)?),
            Some(&PARAMETERS) => Self::Parameters(counted(&mut bytes, MAX_DATA_BYTES)?),
            Some(&kind @ EXTENSION..) => {
                Self::Extension(kind, counted(&mut bytes, MAX_DATA_BYTES)?)
            }
            Some(&code) => {
                let why = CLOSES.get(usize::from(code));
                Self::Close(*why.ok_or(NoFrame::Broken(Violation::UnknownFrame))?)
            }
        };
        Ok(((first >> 1) as u16, frame, bytes))
    }
}

/// The seal of the record at this position of the pipe. It covers all of `record` but its last
/// bytes, where it belongs. That includes the length, or a forger could shift the next frame.
pub fn seal(record: &[u8], position: u64, key: &TagKey) -> [u8; TAG_BYTES] {
    key.tag(
        &record[..record.len().saturating_sub(TAG_BYTES)],
        &[position],
    )
}

/// Whether a record ends with its seal. One comparison of words shows nothing by its time.
pub fn is_sealed(record: &[u8], position: u64, key: &TagKey) -> bool {
    let found = record.split_last_chunk();
    found.is_some_and(|(sealed, &seal)| key.made(seal, sealed, &[position]))
}

fn counted<'a>(bytes: &mut &'a [u8], most: usize) -> Result<&'a [u8], NoFrame> {
    match short_number(bytes)? as usize {
        len if len <= most => bytes.split_off(..len).ok_or(NoFrame::Incomplete),
        _ => Err(NoFrame::Broken(Violation::OversizedFrame)),
    }
}

/// A number that fits in two bytes.
fn short_number(bytes: &mut &[u8]) -> Result<u64, NoFrame> {
    let mut start = &bytes[..bytes.len().min(2)];
    let (before, number) = (start.len(), take(&mut start));
    *bytes = &bytes[before - start.len()..];
    match number {
        Some(number) => Ok(number),
        None if before < 2 => Err(NoFrame::Incomplete),
        None => Err(NoFrame::Broken(Violation::OversizedFrame)),
    }
}
