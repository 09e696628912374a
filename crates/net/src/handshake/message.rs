//! The messages of a handshake.

use std::sync::Arc;

use baton_core::PartyId;
use baton_job::{Failure, sources};
use serde::{Deserialize, Serialize};

use super::identity::{Digest, Identity, Settings};
use super::pace::Pace;
use super::remarks::Remarks;
use super::words::printable;
use crate::lane::Lane;

/// A number that a party draws when it starts, or finds in its journal. It is never 0.
pub type Session = u32;

/// How many dials back a call may be stale. A party's new process counts from another number.
const STALE_CALLS: u32 = 256;
const PULSES: u8 = 1;
const RESUMES: u8 = 2;
const SAMPLE: u8 = 4;
/// The digest is [`Identity::common`].
const AGAIN: u8 = 8;
const NO_INPUT: u8 = 16;
const SAME_SOURCE: u8 = 32;

/// A new session. It is odd if its party keeps a journal.
pub(crate) fn draw_session(journaled: bool) -> Session {
    rand::random_range(1..=Session::MAX / 2) << 1 | Session::from(journaled)
}

/// Whether the party of this session keeps a journal, and so may come back.
pub(crate) fn is_journaled(session: Session) -> bool {
    session % 2 == 1
}

/// Whether the call with this session and attempt was made before the `newest`.
pub fn is_overtaken(call: (Session, u32), newest: (Session, u32)) -> bool {
    call.0 == newest.0 && (1..=STALE_CALLS).contains(&newest.1.wrapping_sub(call.1))
}

/// What the party with the higher id says when it dials. The proxy passes it on.
#[derive(Debug, Clone)]
pub struct Hello {
    /// The party that dials.
    pub from: PartyId,
    /// The party that it wants.
    pub to: PartyId,
    /// What the connection is for.
    pub lane: Lane,
    /// The process that dials.
    pub member: Member,
    /// Once the run has begun, the session that it began with at the other end.
    pub expected: Option<Session>,
    /// Counts the dials on this lane, so that a stale one cannot replace a newer one.
    pub attempt: u32,
    /// An earlier connection may have carried data, so both ends first say where they stand.
    pub resumes: bool,
    /// The job and the plan.
    pub identity: Arc<Identity>,
    /// The sender only calls to say that the run is off, because of this disagreement.
    pub disagreement: Option<String>,
}

/// The process at one end of a link.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    /// Tells it from any other process with its id.
    pub session: Session,
    /// How often it needs pulses.
    pub(crate) pace: Pace,
    /// These travel apart, since a call has only bits to spare. Its source is among its settings.
    #[serde(skip)]
    pub(crate) remarks: Remarks,
}

/// The process that accepts the link, or why there is no link.
pub(crate) type Answer = Result<Member, Refusal>;

/// A [`Hello`] as it travels. Without an account it fits one block.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Call {
    from: u16,
    to: u16,
    /// [`PULSES`], [`RESUMES`], [`SAMPLE`], [`AGAIN`], [`NO_INPUT`] and [`SAME_SOURCE`].
    flags: u8,
    member: Member,
    /// 0 for none.
    expected: Session,
    attempt: u32,
    digest: Digest,
    account: Option<(Settings, Option<String>)>,
}

/// What the host that is dialled says to a [`Call`].
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Reply {
    /// With [`Member::remarks`].
    Answer(Answer, Remarks),
    /// The digest is not that of its own job, so it wants the call again, with an account.
    Explain,
    /// It wants the call again as a strong word, in the code of the job with this digest.
    Repeat(Digest),
}

impl Reply {
    pub(super) fn refusal(refusal: Refusal) -> Self {
        Self::Answer(Err(refusal), Remarks::default())
    }
}

impl Call {
    /// It has an account if that was `asked` for, or there is a disagreement to pass on.
    pub(super) fn new(hello: &Hello, asked: bool) -> Self {
        let account = || (hello.identity.settings.clone(), hello.disagreement.clone());
        let remarks = hello.member.remarks;
        Self {
            from: hello.from.get() as u16,
            to: hello.to.get() as u16,
            flags: PULSES * u8::from(hello.lane == Lane::Pulses)
                + RESUMES * u8::from(hello.resumes)
                + SAMPLE * u8::from(remarks.is_sample)
                + NO_INPUT * u8::from(remarks.lacks_input)
                + SAME_SOURCE * u8::from(remarks.same_source),
            member: hello.member,
            expected: hello.expected.unwrap_or(0),
            attempt: hello.attempt,
            digest: hello.identity.digest,
            account: (asked || hello.disagreement.is_some()).then(account),
        }
    }

    /// For a run that has begun, whose hosts have compared all else.
    pub(super) fn again(hello: &Hello) -> Self {
        let mut call = Self::new(hello, false);
        (call.digest, call.flags) = (hello.identity.common, call.flags | AGAIN);
        call
    }

    /// The hello, unless it is for another job than `ours` and does not say which.
    pub(super) fn hello(self, ours: &Arc<Identity>) -> Option<Hello> {
        let digest = if self.flags & AGAIN == 0 {
            ours.digest
        } else {
            ours.common
        };
        let (identity, disagreement) = match self.account {
            Some((settings, why)) => (Arc::new(Identity::new(settings)), why),
            None if self.digest == digest => (ours.clone(), None),
            None => return None,
        };
        let remarks = Remarks {
            is_sample: self.flags & SAMPLE != 0,
            lacks_input: self.flags & NO_INPUT != 0,
            same_source: self.flags & SAME_SOURCE != 0,
            source: sources::Digest::of(&identity.settings).filter(|_| self.flags & AGAIN == 0),
        };
        Some(Hello {
            from: PartyId::new(self.from.into()),
            to: PartyId::new(self.to.into()),
            lane: [Lane::Data, Lane::Pulses][usize::from(self.flags & PULSES)],
            member: Member {
                remarks,
                ..self.member
            },
            expected: Some(self.expected).filter(|&session| session != 0),
            attempt: self.attempt,
            resumes: self.flags & RESUMES != 0,
            identity,
            disagreement: disagreement.as_deref().map(printable),
        })
    }
}

/// Why a dial gave no link. Once the run has begun, all but the last only mean "try again".
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Refusal {
    /// It may work later.
    #[error("{0}")]
    Later(String),
    /// The dialling party has a wrong address, or a certificate failed.
    #[error("{0}")]
    Unfit(String),
    /// The dialling party does not belong in this run, which goes on without it.
    #[error("{0}")]
    Outsider(String),
    /// Members of the run disagree about it. Each tells the others, and all leave.
    #[error("{0}")]
    Disagreement(String),
    /// One of the two has been started again without a journal, so the run is lost.
    #[error("{0}")]
    Restarted(String),
}

impl Refusal {
    /// How it ends a party that has not begun the run, if it does.
    pub(crate) fn failure(&self) -> Option<Failure> {
        match self {
            Self::Later(_) => None,
            Self::Unfit(why) | Self::Restarted(why) => Some(Failure::network(why)),
            Self::Outsider(why) | Self::Disagreement(why) => Some(Failure::input(why)),
        }
    }

    /// The same kind of refusal, in other words.
    pub(super) fn reworded(&self, why: String) -> Self {
        match self {
            Self::Later(_) => Self::Later(why),
            Self::Unfit(_) => Self::Unfit(why),
            Self::Outsider(_) => Self::Outsider(why),
            Self::Restarted(_) => Self::Restarted(why),
            Self::Disagreement(_) => Self::Disagreement(why),
        }
    }
}
