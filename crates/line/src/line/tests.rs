//! Far ends that only this crate can make: of another version, or with the key and no manners.

use std::time::Duration;

use baton_line_format::keys::TagKey;
use baton_line_format::shape::Shape;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use sha2::{Digest, Sha256};

use super::{Flow, Line, fuzzing};
use crate::deframer::frame;
use crate::diagnosis::Condition;
use crate::timing::Timing;
use crate::{LineEvent, Reset, Violation};

struct Pair {
    ends: [Line; 2],
    now: Duration,
    /// All that each end has sent.
    sent: [Vec<u8>; 2],
}

impl Pair {
    fn met() -> Self {
        let mut pair = Self {
            ends: [1, 2].map(|seed| Line::new(Timing::new(1_000_000), None, [seed; 32])),
            now: Duration::ZERO,
            sent: Default::default(),
        };
        pair.run();
        pair
    }

    fn run(&mut self) {
        for end in (0..600).map(|step| step % 2) {
            self.now += Duration::from_millis(5);
            let before = self.sent[end].len();
            self.ends[end].transmit(self.now, &mut self.sent[end]);
            self.ends[1 - end].receive(self.now, &self.sent[end][before..]);
        }
    }
}

#[test]
fn another_version_is_named() {
    let mut hello = vec![9; 26];
    hello.extend(&TagKey::PUBLIC.tag(&hello, &[])[..4]);
    let cell = frame(Shape::hello(true), &hello);
    let mut line = Line::new(Timing::new(9600), Some(b"key"), [3; 32]);
    line.receive(Duration::ZERO, &cell);
    assert_eq!(line.condition(), Condition::OtherVersion(9));

    let mut pair = Pair::met();
    pair.ends[0].receive(pair.now, &cell);
    assert_eq!(pair.ends[0].condition(), Condition::Working);
}

#[test]
fn a_far_end_that_breaks_the_format_ends_the_session() {
    // A frame starts with twice its slot, plus 1 unless it is data.
    let open = [3, 8, 1, b'x'];
    let frame_of_4096 = [&[2, 0x80, 0x20][..], &[0; 4096]].concat();
    let beyond_credit = [&open[..], &frame_of_4096.repeat(32), &[2, 1, 0]].concat();
    let after_its_end = [&open[..], &[3, 10, 2, 1, 0]].concat();
    let closed_before_its_end = [&open[..], &[3, 0]].concat();
    let within_credit = &beyond_credit[..beyond_credit.len() - 3];
    for (frames, rule) in [
        (within_credit, None),
        (&beyond_credit, Some(Violation::BeyondCredit)),
        (&after_its_end, Some(Violation::AfterEnd)),
        (&closed_before_its_end, Some(Violation::EarlyClose)),
        (&open.repeat(2), Some(Violation::BadSlot)),
        (&[5, 8, 1, b'x'], Some(Violation::BadSlot)),
        (&[22, 1, 0], Some(Violation::NotOpen)),
        (&[2, 0xff, 0xff], Some(Violation::OversizedFrame)),
        (&[3, 7], Some(Violation::UnknownFrame)),
        (&[3, 8, 1, 0xff], Some(Violation::ServiceName)),
        (&[3, 8, 1, b'x', 3, 9], Some(Violation::UnearnedCredit)),
    ] {
        let mut pair = Pair::met();
        let stream = pair.ends[0].open("bystander").unwrap();
        pair.ends[1].session.outbound.push(frames, 0);
        pair.run();
        let reset = pair.ends[0].room(stream).err();
        assert_eq!(reset, rule.map(|_| Reset::Restarted));
        let named = std::iter::from_fn(|| pair.ends[0].event()).find_map(|event| match event {
            LineEvent::Violation(rule) => Some(rule),
            _ => None,
        });
        assert_eq!(named, rule);
        assert!(pair.ends.iter().all(|it| it.confirmed));
    }
}

#[test]
fn a_recording_of_the_line_can_cross_it() {
    let mut pair = Pair::met();
    let stream = pair.ends[0].open("copy").unwrap();
    // The mask of a cell, taken from a cell of zeros, turns the recording back into sync words on the line.
    let mask = frame(Shape::all().last().unwrap(), &[]).split_off(4);
    for offset in 0..16 {
        let hello = pair.sent[0][..135].iter().zip(&mask[offset..]);
        let bytes: Vec<_> = hello.map(|(byte, mask)| byte ^ mask).collect();
        pair.ends[0].write(stream, &bytes).unwrap();
        pair.run();
    }
    let statistics = pair.ends[1].statistics();
    assert_eq!(
        (statistics.useful_bytes_received, statistics.restarts),
        (16 * 135, 0)
    );
    assert_eq!(pair.ends[0].statistics().cells_lost, 0);
}

/// If this fails, the format has changed, and so must `VERSION`. The hellos' shapes never may.
#[test]
fn the_shapes_and_the_hello_are_those_of_version_1() {
    let cells = Shape::all().iter().flat_map(|it| frame(it, &[1, 2, 3]));
    let all: Vec<_> = cells.chain(Pair::met().sent[0][..135].to_vec()).collect();
    let digest = format!("{:x}", Sha256::digest(all));
    assert_eq!(
        (crate::VERSION, Shape::all().len(), &digest[..16]),
        (1, 211, "a9a8a9fcaa393e82")
    );
}

#[test]
fn random_steps_of_the_fuzz_target_cause_no_panic() {
    for seed in 0..200 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut byte = || rng.random::<u8>() >> [0, 5, 7][rng.random_range(0..3)];
        let bytes: Vec<_> = (0..2000).map(|_| byte()).collect();
        assert!(
            std::panic::catch_unwind(|| fuzzing::receiver(&bytes)).is_ok(),
            "seed {seed}"
        );
    }
}

/// Writes 100 bytes every 10 ms for a second, on a wire that takes 50 ms each way unless it is cut.
/// Gives the events of the second half.
fn flow(is_aside: bool, is_cut: bool) -> [bool; 2] {
    let mut pair = Pair::met();
    let stream = pair.ends[0].open("service").unwrap();
    if is_aside {
        pair.ends[0].set_aside(stream);
    }
    let (mut wires, mut events) = ([(); 2].map(|()| vec![Vec::new(); 5]), Vec::new());
    let passage = Duration::from_millis(250);
    for step in 0..100 {
        pair.ends[0].write(stream, &[0; 100]).unwrap();
        pair.now += Duration::from_millis(10);
        for (end, wire) in wires.iter_mut().enumerate() {
            let mut sent = Vec::new();
            pair.ends[end].transmit(pair.now, &mut sent);
            wire.push(if is_cut { Vec::new() } else { sent });
            pair.ends[1 - end].receive(pair.now, &wire.remove(0));
        }
        let news = pair.ends[0].watch(pair.now, passage..=passage);
        events.extend(news.filter(|_| step >= 50));
    }
    [Flow::Answered, Flow::Stalled].map(|it| events.contains(&it))
}

#[test]
fn bytes_that_wait_are_a_stall_but_those_set_aside_only_without_an_answer() {
    assert_eq!(flow(false, false), [true, true]);
    assert_eq!(flow(true, false), [true, false]);
    assert_eq!(flow(true, true), [false, true]);
}
