//! A second driver, on which everything takes one tick to arrive, to count a run's hops.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::task::{Context, Poll, Waker};

use crate::bits::Bits;
use crate::links::{Arrival, Links, Patience, Slot, Stopped, Streams};
use crate::model::{Machine, PartyId};
use crate::schemes::keys::Keys;
use crate::testing::Trial;

type Queues<T> = RefCell<BTreeMap<(PartyId, PartyId), VecDeque<T>>>;

#[derive(Default)]
struct Wires {
    now: Cell<u64>,
    /// For each sender and receiver, what is on its way, with the tick in which it left.
    frames: Queues<(u64, Slot, Bits)>,
    bytes: Queues<(u64, u8)>,
}

struct Port<'a>(PartyId, &'a Wires);

impl Links for Port<'_> {
    fn send(&mut self, to: PartyId, slot: Slot, payload: Bits) {
        self.1
            .frames
            .borrow_mut()
            .entry((self.0, to))
            .or_default()
            .push_back((self.1.now.get(), slot, payload));
    }

    fn poll_receive(&mut self, from: PartyId, slot: Slot) -> Poll<Result<Arrival, Stopped>> {
        let mut frames = self.1.frames.borrow_mut();
        let queue = frames.entry((from, self.0)).or_default();
        queue.retain(|frame| frame.1 >= slot);
        match queue.front().filter(|frame| frame.0 < self.1.now.get()) {
            Some((_, found, payload)) if *found == slot => {
                Poll::Ready(Ok(Arrival::Frame(payload.clone())))
            }
            Some(&(_, later, _)) => Poll::Ready(Ok(Arrival::Passed(later))),
            None => Poll::Pending,
        }
    }
}

impl Streams for Port<'_> {
    fn write(&mut self, to: PartyId, bytes: &[u8]) {
        let stamped = bytes.iter().map(|&byte| (self.1.now.get(), byte));
        self.1
            .bytes
            .borrow_mut()
            .entry((self.0, to))
            .or_default()
            .extend(stamped);
    }

    fn poll_read(
        &mut self,
        from: PartyId,
        into: &mut [u8],
        _: Patience,
    ) -> Poll<Result<bool, Stopped>> {
        let mut bytes = self.1.bytes.borrow_mut();
        let queue = bytes.entry((from, self.0)).or_default();
        if queue
            .get(into.len() - 1)
            .is_none_or(|last| last.0 == self.1.now.get())
        {
            return Poll::Pending;
        }
        into.iter_mut()
            .for_each(|byte| *byte = queue.pop_front().unwrap().1);
        Poll::Ready(Ok(true))
    }
}

/// The tick in which the last party finishes.
pub(super) fn hops(trial: &Trial) -> u64 {
    let wires = Wires::default();
    let start = |machine: Machine| {
        let mut port = Port(machine.id(), &wires);
        let keys = Keys::simulated(0, port.0);
        Box::pin(async move { trial.plan.run(machine, &mut port, keys, &mut ()).await })
    };
    let mut running: Vec<_> = trial
        .program
        .start_all(&trial.inputs)
        .unwrap()
        .into_iter()
        .map(start)
        .collect();
    loop {
        running.retain_mut(|party| {
            party
                .as_mut()
                .poll(&mut Context::from_waker(Waker::noop()))
                .is_pending()
        });
        if running.is_empty() {
            return wires.now.get();
        }
        wires.now.update(|now| now + 1);
    }
}
