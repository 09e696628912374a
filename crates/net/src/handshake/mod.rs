//! Turns a stream into a link between two known parties that run the same job.
//!
//! The dialler calls, the other answers, and the dialler confirms. All of it may cross noise.

mod accept;
mod codec;
mod dial;
mod exchange;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod host;
mod identity;
mod message;
mod pace;
mod preamble;
mod redial;
mod remarks;
#[cfg(test)]
mod tests;
mod words;

pub use dial::Callee;
pub use host::{Host, NOTICE_PERIOD};
pub(crate) use message::{Answer, draw_session, is_journaled};
pub use message::{Hello, Member, Refusal, Session, is_overtaken};
pub(crate) use pace::Pace;
pub(crate) use remarks::Remarks;
