//! A protocol with its types erased and its panics and message lengths checked.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once};

use sha2::{Digest, Sha256};

use super::{Message, PartyId, Protocol, ProtocolError, Schedule};
use crate::bits::Bits;

/// Any [`Protocol`], behind one type.
#[derive(Clone)]
pub struct Program(Arc<dyn Source>);

impl Program {
    /// Wraps `protocol`.
    pub fn new(protocol: impl Protocol) -> Self {
        Self(Arc::new(protocol))
    }

    /// The speaking order among `parties` parties.
    pub fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        let schedule = guarded(|| self.0.schedule(parties))?;
        match schedule.parties() {
            same if same == parties => Ok(schedule),
            other => Err(
                format!("the schedule is for {other} parties, but the run has {parties}").into(),
            ),
        }
    }

    /// Party `id` before the first round.
    pub fn start(
        &self,
        parties: usize,
        id: PartyId,
        input: &str,
    ) -> Result<Machine, ProtocolError> {
        guarded(|| Arc::clone(&self.0).start(parties, id, input))
            .map(|state| Machine {
                id,
                input: Sha256::digest(input).into(),
                state,
            })
            .map_err(|error| format!("party {id}: {error}").into())
    }

    /// Every party before the first round, given one input each in id order.
    pub fn start_all(&self, inputs: &[String]) -> Result<Vec<Machine>, ProtocolError> {
        let ids = PartyId::all(inputs.len());
        ids.zip(inputs)
            .map(|(id, input)| self.start(inputs.len(), id, input))
            .collect()
    }
}

/// One party of a running protocol. A clone is a snapshot.
pub struct Machine {
    id: PartyId,
    input: [u8; 32],
    state: Box<dyn Running>,
}

impl Machine {
    /// The party that this is.
    pub fn id(&self) -> PartyId {
        self.id
    }

    /// The SHA-256 of the input that it started with.
    pub fn input_digest(&self) -> [u8; 32] {
        self.input
    }

    /// The bits of a `message` of the schedule that this party sends.
    pub fn send(&self, message: Message) -> Result<Bits, ProtocolError> {
        let (round, to, wanted) = (message.round(), message.to(), message.bits());
        let sent = guarded(|| match self.state.send(round, to)? {
            bits if bits.len() == wanted => Ok(bits),
            bits => Err(format!(
                "it gave {} bits, but the schedule says {wanted}",
                bits.len()
            )
            .into()),
        });
        sent.map_err(|error| self.blame(format!("round {round}, sending to {to}: {error}")))
    }

    /// Takes in a `message` of the schedule that this party receives.
    pub fn receive(&mut self, message: Message, bits: &Bits) -> Result<(), ProtocolError> {
        let (round, from) = (message.round(), message.from());
        guarded(|| self.state.receive(round, from, bits))
            .map_err(|error| self.blame(format!("round {round}, receiving from {from}: {error}")))
    }

    /// The party's result after the last round.
    pub fn output(&self) -> Result<String, ProtocolError> {
        guarded(|| self.state.output()).map_err(|error| self.blame(format!("output: {error}")))
    }

    fn blame(&self, what: String) -> ProtocolError {
        format!("party {}, {what}", self.id).into()
    }
}

impl Clone for Machine {
    fn clone(&self) -> Self {
        Self {
            id: self.id,
            input: self.input,
            state: self.state.snapshot(),
        }
    }
}

type Started = Result<Box<dyn Running>, ProtocolError>;

trait Source: Send + Sync {
    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError>;
    fn start(self: Arc<Self>, parties: usize, id: PartyId, input: &str) -> Started;
}

impl<P: Protocol> Source for P {
    fn schedule(&self, parties: usize) -> Result<Schedule, ProtocolError> {
        Protocol::schedule(self, parties)
    }

    fn start(self: Arc<Self>, parties: usize, id: PartyId, input: &str) -> Started {
        let state = Protocol::start(&*self, parties, id, input)?;
        Ok(Box::new(Bound {
            protocol: self,
            state,
        }))
    }
}

trait Running: Send {
    fn send(&self, round: usize, to: PartyId) -> Result<Bits, ProtocolError>;
    fn receive(&mut self, round: usize, from: PartyId, bits: &Bits) -> Result<(), ProtocolError>;
    fn output(&self) -> Result<String, ProtocolError>;
    fn snapshot(&self) -> Box<dyn Running>;
}

struct Bound<P: Protocol> {
    protocol: Arc<P>,
    state: P::State,
}

impl<P: Protocol> Running for Bound<P> {
    fn send(&self, round: usize, to: PartyId) -> Result<Bits, ProtocolError> {
        self.protocol.send(&self.state, round, to)
    }

    fn receive(&mut self, round: usize, from: PartyId, bits: &Bits) -> Result<(), ProtocolError> {
        self.protocol.receive(&mut self.state, round, from, bits)
    }

    fn output(&self) -> Result<String, ProtocolError> {
        self.protocol.output(&self.state)
    }

    fn snapshot(&self) -> Box<dyn Running> {
        Box::new(Self {
            protocol: Arc::clone(&self.protocol),
            state: self.state.clone(),
        })
    }
}

thread_local! {
    static INSIDE_PROTOCOL: Cell<bool> = const { Cell::new(false) };
}

/// Runs a step of the user's protocol and turns a panic into an error.
///
/// Noise makes such panics routine, so they are kept from the panic hook; all others reach it.
fn guarded<T>(step: impl FnOnce() -> Result<T, ProtocolError>) -> Result<T, ProtocolError> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !INSIDE_PROTOCOL.get() {
                earlier(info);
            }
        }));
    });
    let outer = INSIDE_PROTOCOL.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(step));
    INSIDE_PROTOCOL.set(outer);
    result.unwrap_or_else(|cause| {
        Err(format!("the protocol panicked: {}", panic_text(&*cause)).into())
    })
}

fn panic_text(cause: &(dyn Any + Send)) -> &str {
    let owned = cause.downcast_ref::<String>().map(String::as_str);
    owned
        .or_else(|| cause.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}
