//! What the user of a line sees of its streams.

use baton_line_format::Violation;
use baton_line_format::frame::MAX_SERVICE_BYTES;
use thiserror::Error;

use crate::diagnosis::Condition;

/// How many streams that one end has opened may be open at once, unless both ends allow more.
pub const MAX_STREAMS: usize = 64;

/// Names a stream at one end. It is never used again, not even after a restart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StreamId(pub(super) u64);

/// Why a stream was not opened.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Error)]
pub enum OpenError {
    /// Try again after [`LineEvent::Room`].
    #[error("too many streams are open already")]
    Busy,
    /// The name is empty or too long.
    #[error("the name of a service must have 1 to {MAX_SERVICE_BYTES} bytes")]
    BadName,
}

/// Something has changed. Events that wait come in the order of this list, each once.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum LineEvent {
    /// [`Line::condition`](crate::Line::condition) has changed to this.
    Condition(Condition),
    /// The far end has restarted. All streams so far are reset, behind what has arrived.
    Restarted,
    /// The far end has the key, but has broken this rule. That ends the session as a restart does.
    Violation(Violation),
    /// Cells with these bytes hardly ever arrive, so something on the way eats or changes them.
    Altered(Vec<u8>),
    /// The far end has opened a stream. Use it, or reset it with the reason.
    Opened {
        /// The new stream.
        stream: StreamId,
        /// Any text that the far end chose.
        service: String,
    },
    /// Bytes, the end or a reset may have come.
    Readable(StreamId),
    /// A stream that was full may have room, or has been reset.
    Writable(StreamId),
    /// A stream that was refused may now be opened.
    Room,
}
