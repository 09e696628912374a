//! The simulator: every party's real scheme code in one thread, with no clock.
//!
//! A party runs until it waits for a frame that is not there, and is woken when that link next
//! carries one. Parties share nothing but frames or bytes, and all of these go through the [`Channel`].

use std::cell::RefCell;
use std::collections::VecDeque;

use std::io::Read;
use std::task::{Context, Poll, Waker};

use smallvec::SmallVec;

use crate::bits::Bits;
use crate::links::{Arrival, Links, Patience, Slot, Stopped, Streams, Traffic};
use crate::model::{Machine, PartyId};
use crate::noise::channel::Channel;
use crate::plan::Plan;
use crate::schemes::compiler::Outcome;
use crate::schemes::keys::Keys;
use crate::schemes::observer::{Iteration, Observer};

/// Runs all parties to the end. `machines` and the results are in id order.
///
/// `seed` gives the hash keys, so the same arguments give the same run.
pub fn simulate(
    plan: &Plan,
    machines: Vec<Machine>,
    channel: &mut Channel,
    seed: u64,
    observer: &mut dyn Observer,
) -> Vec<(Outcome, Traffic)> {
    let keys = |party| Keys::simulated(seed, party);
    simulate_with_keys(plan, machines, channel, &keys, observer)
}

/// As [`simulate`], with each party's hash keys from `keys`. Whoever knows a seed can foresee its
/// keys, and the guarantee does not hold against them.
pub fn simulate_with_keys(
    plan: &Plan,
    machines: Vec<Machine>,
    channel: &mut Channel,
    keys: &dyn Fn(PartyId) -> Keys,
    observer: &mut dyn Observer,
) -> Vec<(Outcome, Traffic)> {
    let parties = plan.schedule().parties();
    let network = RefCell::new(Network {
        channel,
        nodes: (0..parties).map(|_| Node::new(parties)).collect(),
        ready: PartyId::all(parties).collect(),
    });
    let observer = RefCell::new(observer);
    let run = async |machine: Machine| {
        let (me, network) = (machine.id(), &network);
        let (port, shared) = (&mut Port { me, network }, &mut Shared(&observer));
        let outcome = plan.run(machine, port, keys(me), shared);
        outcome.await.unwrap_or_default()
    };
    let mut running: Vec<_> = machines.into_iter().map(run).map(Box::pin).collect();
    let mut outcomes = vec![Outcome::default(); parties];
    let mut context = Context::from_waker(Waker::noop());
    let next = || network.borrow_mut().next();
    while let Some(party) = next() {
        if let Poll::Ready(outcome) = running[party.index()].as_mut().poll(&mut context) {
            outcomes[party.index()] = outcome;
            network.borrow_mut().finish(party);
        }
    }
    let nodes = &network.borrow().nodes;
    let traffic = nodes.iter().map(|node| node.traffic);
    outcomes.into_iter().zip(traffic).collect()
}

#[derive(Default)]
struct Node {
    /// The unread frames from each party.
    inboxes: Vec<VecDeque<(Slot, Bits)>>,
    /// The unread bytes from each party.
    streams: Vec<VecDeque<u8>>,
    waits_for: Option<PartyId>,
    /// Whether its wait goes on through a stall.
    is_patient: bool,
    timed_out: bool,
    finished: bool,
    traffic: Traffic,
}

impl Node {
    fn new(parties: usize) -> Self {
        Self {
            inboxes: vec![VecDeque::new(); parties],
            streams: vec![VecDeque::new(); parties],
            ..Self::default()
        }
    }

    /// Is ready once the wait has timed out.
    fn wait(&mut self, from: PartyId) -> Poll<()> {
        if std::mem::take(&mut self.timed_out) {
            self.traffic.timeouts += 1;
            return Poll::Ready(());
        }
        self.waits_for = Some(from);
        Poll::Pending
    }
}

struct Network<'a> {
    channel: &'a mut Channel,
    nodes: Vec<Node>,
    ready: VecDeque<PartyId>,
}

impl Network<'_> {
    /// The next party to run. If all wait for each other, time passes and one of them times out.
    fn next(&mut self) -> Option<PartyId> {
        self.ready.pop_front().or_else(|| {
            let index = self
                .nodes
                .iter()
                .position(|node| !node.finished && !node.is_patient)?;
            let node = &mut self.nodes[index];
            (node.waits_for, node.timed_out) = (None, true);
            Some(PartyId::from_index(index))
        })
    }

    fn wake(&mut self, party: PartyId, by: PartyId) {
        let waits_for = &mut self.nodes[party.index()].waits_for;
        if waits_for.take_if(|awaited| *awaited == by).is_some() {
            self.ready.push_back(party);
        }
    }

    fn finish(&mut self, party: PartyId) {
        self.nodes[party.index()].finished = true;
        PartyId::all(self.nodes.len()).for_each(|other| self.wake(other, party));
    }

    fn poll(&mut self, me: PartyId, from: PartyId, slot: Slot) -> Poll<Arrival> {
        let gone = self.nodes[from.index()].finished;
        let node = &mut self.nodes[me.index()];
        let inbox = &mut node.inboxes[from.index()];
        while let Some((sent, payload)) = inbox.pop_front_if(|(sent, _)| *sent <= slot) {
            if sent == slot {
                return Poll::Ready(Arrival::Frame(payload));
            }
        }
        let next = inbox.front().map(|(sent, _)| *sent);
        if let Some(later) = next.or(gone.then_some(Slot::END)) {
            Poll::Ready(Arrival::Passed(later))
        } else {
            node.wait(from).map(|()| Arrival::Silence)
        }
    }
}

/// One party's links.
struct Port<'a, 'c> {
    me: PartyId,
    network: &'a RefCell<Network<'c>>,
}

impl Links for Port<'_, '_> {
    fn send(&mut self, to: PartyId, slot: Slot, mut payload: Bits) {
        let mut network = self.network.borrow_mut();
        network.nodes[self.me.index()].traffic.count_sent(&payload);
        network.channel.carry(self.me, to, slot, &mut payload);
        let receiver = &mut network.nodes[to.index()];
        receiver.traffic.received_bits += payload.len() as u64;
        receiver.inboxes[self.me.index()].push_back((slot, payload));
        network.wake(to, self.me);
    }

    fn poll_receive(&mut self, from: PartyId, slot: Slot) -> Poll<Result<Arrival, Stopped>> {
        self.network.borrow_mut().poll(self.me, from, slot).map(Ok)
    }
}

impl Streams for Port<'_, '_> {
    fn write(&mut self, to: PartyId, bytes: &[u8]) {
        let (mut network, mut bytes) =
            (self.network.borrow_mut(), SmallVec::<[u8; 16]>::from(bytes));
        network.nodes[self.me.index()]
            .traffic
            .count_written(bytes.len());
        network.channel.carry_bytes(self.me, to, &mut bytes);
        let receiver = &mut network.nodes[to.index()];
        receiver.traffic.received_bits += 8 * bytes.len() as u64;
        receiver.streams[self.me.index()].extend(bytes.as_slice());
        network.wake(to, self.me);
    }

    fn poll_read(
        &mut self,
        from: PartyId,
        into: &mut [u8],
        patience: Patience,
    ) -> Poll<Result<bool, Stopped>> {
        let mut network = self.network.borrow_mut();
        let gone = network.nodes[from.index()].finished;
        let node = &mut network.nodes[self.me.index()];
        let stream = &mut node.streams[from.index()];
        if stream.len() >= into.len() {
            Poll::Ready(stream.read_exact(into).map(|()| true).map_err(|_| Stopped))
        } else if gone {
            Poll::Ready(Err(Stopped))
        } else {
            node.is_patient = patience == Patience::Unlimited;
            node.wait(from).map(|()| Ok(false))
        }
    }
}

/// One party's handle on the observer of the whole run.
struct Shared<'a, 'o>(&'a RefCell<&'o mut dyn Observer>);

impl Observer for Shared<'_, '_> {
    fn iteration(&mut self, record: &Iteration) {
        self.0.borrow_mut().iteration(record);
    }

    fn progress(&mut self, party: PartyId, done: u64, total: u64) {
        self.0.borrow_mut().progress(party, done, total);
    }

    #[cfg(test)]
    fn audit(&mut self, audit: Box<dyn std::any::Any>) {
        self.0.borrow_mut().audit(audit);
    }
}
