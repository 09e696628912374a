//! A hash key is new each time, and stays secret until both copies of its text are fixed.

use std::collections::BTreeSet;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use crate::bits::Bits;
use crate::links::{Arrival, Links, Patience, Slot, Stopped, Streams};
use crate::model::PartyId;
use crate::schemes::keys::Keys;
use crate::schemes::observer::{Iteration, Observer};
use crate::schemes::options::{Options, Relay};
use crate::schemes::rotating::plan::Rotation;
use crate::schemes::rotating::slots::{Moment, Step};
use crate::schemes::rotating::words::Verdict;
use crate::testing::{Mixer, Trial, on};

#[test]
fn no_key_is_sent_twice_and_each_of_its_bits_varies() {
    let options = Options {
        security: 80,
        ..Options::default()
    };
    let trial = Trial::new(Mixer::ring(3, 100), 3, &options);
    let mut keys = BTreeSet::new();
    for seed in 0..3 {
        for frame in trial.quiet_frames(seed) {
            if Moment::of(frame.slot).unwrap().step == Step::Digest {
                for &key in &frame.sent.words()[..2] {
                    assert!(keys.insert(key), "seed {seed}: {key:#x} again");
                }
            }
        }
    }
    // Three runs, two followers and two lanes.
    assert_eq!(keys.len() as u64, 3 * 2 * 2 * trial.chunking().iterations);
    for bit in 0..64 {
        let ones = keys.iter().filter(|&key| key >> bit & 1 == 1).count();
        assert!(
            (keys.len()..3 * keys.len()).contains(&(4 * ones)),
            "seeds 0 to 2: bit {bit} is set in {ones} of {} keys",
            keys.len()
        );
    }
}

#[test]
fn no_digest_leaves_before_the_leaders_closing_frame() {
    for relay in [Relay::Tree, Relay::Block] {
        let trial = Trial::new(Mixer::irregular(4, 200, 1), 4, &on(relay));
        let (mut closed, mut digests) = (BTreeSet::new(), 0);
        for frame in trial.quiet_frames(0) {
            let (at, (from, to)) = (Moment::of(frame.slot).unwrap(), frame.link);
            if at.step == Step::Close {
                closed.insert((at.iteration, from, to));
            } else if at.step == Step::Digest {
                assert!(
                    closed.contains(&(at.iteration, to, from)),
                    "{relay} relay, seed 0: party {from} is early in {at:?}"
                );
                digests += 1;
            }
        }
        assert_eq!(digests, 3 * trial.chunking().iterations);
    }
}

/// Leads the first iteration for one follower that hears nothing, and confirms whatever it hashes.
struct Lenient<'a> {
    plan: &'a Rotation,
    close: Arrival,
    digest: Bits,
}

impl Links for Lenient<'_> {
    fn send(&mut self, _: PartyId, slot: Slot, payload: Bits) {
        if slot == Step::Digest.slot(0) {
            self.digest = payload;
        }
    }

    fn poll_receive(&mut self, _: PartyId, slot: Slot) -> Poll<Result<Arrival, Stopped>> {
        let (at, format) = (Moment::of(slot).unwrap(), self.plan.format);
        let word = |data| Ok(Arrival::Frame(self.plan.code.encode(&data)));
        Poll::Ready(match (at.iteration, at.step) {
            (0, Step::Request) => word(format.request(None)),
            (0, Step::Close) => Ok(self.close.clone()),
            (0, Step::Verdict) => word(format.verdict(Verdict::Forward, &self.digest)),
            _ => Err(Stopped),
        })
    }
}

impl Streams for Lenient<'_> {
    fn write(&mut self, _: PartyId, _: &[u8]) {}

    fn poll_read(&mut self, _: PartyId, _: &mut [u8], _: Patience) -> Poll<Result<bool, Stopped>> {
        Poll::Ready(Err(Stopped))
    }
}

struct Heights(Vec<u64>);

impl Observer for Heights {
    fn iteration(&mut self, record: &Iteration) {
        self.0.push(record.height);
    }
}

#[test]
fn a_party_that_misses_the_closing_frame_pushes_nothing() {
    let trial = Trial::new(Mixer(vec![vec![(1, 0, 8)]]), 2, &on(Relay::Block));
    let plan = trial.compiler::<Rotation>();
    for (close, height) in [
        (Arrival::Frame(Bits::new()), 1),
        // A later frame of the leader proves as much.
        (Arrival::Passed(Step::Verdict.slot(0)), 1),
        (Arrival::Silence, 0),
    ] {
        let machine = trial.program.start_all(&trial.inputs).unwrap().remove(1);
        let (keys, mut heights) = (Keys::simulated(0, machine.id()), Heights(Vec::new()));
        let mut leader = Lenient {
            plan: &plan,
            close,
            digest: Bits::new(),
        };
        let ended = pin!(trial.plan.run(machine, &mut leader, keys, &mut heights))
            .poll(&mut Context::from_waker(Waker::noop()));
        assert_eq!(ended, Poll::Ready(Err(Stopped)));
        assert_eq!(heights.0, [height], "{:?}", leader.close);
    }
}
