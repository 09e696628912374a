//! How two ends agree on a pair of nonces, from which a session's keys are made.
//!
//! An end always has one fresh nonce. It enters a session only on a hello that answers that
//! nonce, and then draws another. So no key serves twice, and no recorded hello ends a session.

use baton_line_format::hello::{Hello, Stance};
use baton_line_format::keys::Draws;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Nonces {
    pub(crate) own: u64,
    pub(crate) far: u64,
}

/// What a hello with the right tag calls for.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Reaction {
    /// It was this end's own.
    Echo,
    Nothing,
    Reply(Hello),
    /// A new session has begun, and any earlier one is over.
    Enter(Nonces),
    /// The far end has both nonces of this session, and is waiting to hear of it.
    Confirm,
}

pub(crate) struct Handshake {
    fresh: u64,
    current: Option<Nonces>,
    /// The nonce that this end answers while it has no session.
    heard: u64,
}

impl Handshake {
    pub(crate) fn new(random: &mut Draws) -> Self {
        Self {
            fresh: random.draw(),
            current: None,
            heard: 0,
        }
    }

    pub(crate) fn nonces(&self) -> Option<Nonces> {
        self.current
    }

    /// What this end says unasked.
    pub(crate) fn hello(&self) -> Hello {
        match self.current {
            Some(Nonces { own, far }) => Hello {
                stance: Stance::Met,
                nonce: own,
                answer: far,
                more: false,
            },
            None => self.offer(Stance::Seeking, self.heard),
        }
    }

    pub(crate) fn hear(&mut self, hello: Hello, random: &mut Draws) -> Reaction {
        let (own, far) = self.current.map(|it| (it.own, it.far)).unzip();
        let Hello {
            stance,
            nonce,
            answer,
            ..
        } = hello;
        if nonce == self.fresh || Some(nonce) == own {
            Reaction::Echo
        } else if Some(nonce) == far {
            match Some(answer) == own && stance == Stance::Met {
                true => Reaction::Confirm,
                false => Reaction::Reply(self.hello()),
            }
        } else if answer == self.fresh && stance != Stance::Challenging {
            let own = std::mem::replace(&mut self.fresh, random.draw());
            Reaction::Enter(*self.current.insert(Nonces { own, far: nonce }))
        } else if self.current.is_none() {
            self.heard = nonce;
            Reaction::Reply(self.hello())
        } else if Some(answer) == own {
            // The far end may be in a session with another nonce than this end thinks. If the
            // hello is only an old one, the offer answers no fresh nonce and does nothing.
            Reaction::Reply(self.offer(Stance::Seeking, nonce))
        } else if stance == Stance::Challenging {
            Reaction::Nothing
        } else {
            Reaction::Reply(self.offer(Stance::Challenging, nonce))
        }
    }

    fn offer(&self, stance: Stance, answer: u64) -> Hello {
        Hello {
            stance,
            nonce: self.fresh,
            more: false,
            answer,
        }
    }
}
