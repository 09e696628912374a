//! The simulator: every party's real scheme code in one thread, with no clock.
//!
//! A party runs until it waits for a frame that is not there, and is woken when that link next
//! carries one. Parties share nothing but frames, and each frame goes through the [`Channel`].

use std::{
    cell::{RefCell, RefMut},
    collections::VecDeque,
    convert::Infallible,
    future::poll_fn,
    pin::Pin,
    task::{Context, Poll, Waker},
};

use crate::{
    Arrival, Bits, Channel, Iteration, Keys, Links, Machine, Observer, Outcome, PartyId, Plan,
    Slot, Traffic, run_party,
};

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
    let parties: usize = plan.schedule().parties();
    let network: RefCell<Network<'_>> = RefCell::new(Network {
        channel,
        nodes: (0..parties).map(|_| Node::new(parties)).collect(),
        ready: PartyId::all(parties).collect(),
    });
    let observer: RefCell<&mut dyn Observer> = RefCell::new(observer);
    let start = |machine: Machine| -> Pin<Box<dyn Future<Output = Outcome> + '_>> {
        let (mut port, mut shared): (Port<'_, '_>, Shared<'_, '_>) = (
            Port {
                me: machine.id(),
                network: &network,
            },
            Shared(&observer),
        );
        Box::pin(async move {
            let keys: Keys = Keys::simulated(seed, port.me);
            let Ok(outcome) = run_party(plan, machine, &mut port, keys, &mut shared).await;
            outcome
        })
    };
    let mut running: Vec<Pin<Box<dyn Future<Output = Outcome> + '_>>> =
        machines.into_iter().map(start).collect();
    let mut outcomes: Vec<Outcome> = vec![Outcome::default(); parties];
    let next = || network.borrow_mut().next();
    while let Some(party) = next() {
        if let Poll::Ready(outcome) = running[party.index()]
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            outcomes[party.index()] = outcome;
            network.borrow_mut().finish(party);
        }
    }
    outcomes
        .into_iter()
        .zip(&network.borrow().nodes)
        .map(|(outcome, node)| (outcome, node.traffic))
        .collect()
}

struct Node {
    /// The unread frames from each party.
    inboxes: Vec<VecDeque<(Slot, Bits)>>,
    waits_for: Option<PartyId>,
    timed_out: bool,
    finished: bool,
    traffic: Traffic,
}

impl Node {
    fn new(parties: usize) -> Self {
        Self {
            inboxes: vec![VecDeque::new(); parties],
            waits_for: None,
            timed_out: false,
            finished: false,
            traffic: Traffic::default(),
        }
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
            let (index, node): (usize, &mut Node) = self
                .nodes
                .iter_mut()
                .enumerate()
                .find(|(_, node)| !node.finished)?;
            (node.waits_for, node.timed_out) = (None, true);
            Some(PartyId::from_index(index))
        })
    }

    fn wake(&mut self, party: PartyId, by: PartyId) {
        if self.nodes[party.index()]
            .waits_for
            .take_if(|awaited| *awaited == by)
            .is_some()
        {
            self.ready.push_back(party);
        }
    }

    fn finish(&mut self, party: PartyId) {
        self.nodes[party.index()].finished = true;
        PartyId::all(self.nodes.len()).for_each(|other| self.wake(other, party));
    }

    fn poll(&mut self, me: PartyId, from: PartyId, slot: Slot) -> Poll<Arrival> {
        let gone: bool = self.nodes[from.index()].finished;
        let node: &mut Node = &mut self.nodes[me.index()];
        let inbox: &mut VecDeque<(Slot, Bits)> = &mut node.inboxes[from.index()];
        while let Some((sent, payload)) = inbox.pop_front_if(|(sent, _)| *sent <= slot) {
            if sent == slot {
                return Poll::Ready(Arrival::Frame(payload));
            }
        }
        if let Some(later) = inbox
            .front()
            .map(|(sent, _)| *sent)
            .or(gone.then_some(Slot::END))
        {
            Poll::Ready(Arrival::Passed(later))
        } else if std::mem::take(&mut node.timed_out) {
            node.traffic.timeouts += 1;
            Poll::Ready(Arrival::Silence)
        } else {
            node.waits_for = Some(from);
            Poll::Pending
        }
    }
}

/// One party's links.
struct Port<'a, 'c> {
    me: PartyId,
    network: &'a RefCell<Network<'c>>,
}

impl Links for Port<'_, '_> {
    type Error = Infallible;

    fn send(&mut self, to: PartyId, slot: Slot, mut payload: Bits) {
        let mut network: RefMut<'_, Network<'_>> = self.network.borrow_mut();
        network.nodes[self.me.index()].traffic.count_sent(&payload);
        network.channel.carry(self.me, to, slot, &mut payload);
        let receiver: &mut Node = &mut network.nodes[to.index()];
        receiver.traffic.received_bits += payload.len() as u64;
        receiver.inboxes[self.me.index()].push_back((slot, payload));
        network.wake(to, self.me);
    }

    fn receive(
        &mut self,
        from: PartyId,
        slot: Slot,
    ) -> impl Future<Output = Result<Arrival, Infallible>> {
        poll_fn(move |_| self.network.borrow_mut().poll(self.me, from, slot).map(Ok))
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
    fn audit(&mut self, audit: crate::verify::Audit) {
        self.0.borrow_mut().audit(audit);
    }
}
