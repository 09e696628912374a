//! The rules that a far end can break, though it has the key.

use thiserror::Error;

/// A rule of the format. Noise cannot break one, since all of these lie under a tag.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Error)]
#[allow(missing_docs, reason = "each has its message")]
pub enum Violation {
    #[error("an ack may name only cells and bytes that were sent")]
    AckOfUnsent,
    #[error("a piece must lie within the pipe's window")]
    BeyondWindow,
    #[error("a record must hold whole frames of streams, and end with its seal")]
    BadRecord,
    #[error("the parameters must be the first frame, come once, and be within their ranges")]
    BadParameters,
    #[error("a frame must be of a known kind")]
    UnknownFrame,
    #[error("a frame's slot and length must be within their limits")]
    OversizedFrame,
    #[error("a service's name must be UTF-8")]
    ServiceName,
    #[error("a stream must be opened in a free slot of its opener, within the limit on streams")]
    BadSlot,
    #[error("a frame must belong to a stream that is open")]
    NotOpen,
    #[error("data must stay within its stream's credit")]
    BeyondCredit,
    #[error("credit may be given only for data that was sent")]
    UnearnedCredit,
    #[error("neither data nor another end may follow a stream's end")]
    AfterEnd,
    #[error("a stream may close cleanly only after both its ends")]
    EarlyClose,
}
