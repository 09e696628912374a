//! Far ends that only this crate can make: of another version, or with the key and no manners.

use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use sha2::{Digest, Sha256};

use super::{Flow, Line, fuzzing};
use crate::cell::Shape;
use crate::diagnosis::Condition;
use crate::keys::Key;
use crate::settings::Settings;
use crate::streams::Reset;

struct Pair {
    ends: [Line; 2],
    now: Duration,
    /// All that each end has sent.
    sent: [Vec<u8>; 2],
}

impl Pair {
    fn met() -> Self {
        let mut pair = Self {
            ends: [1, 2].map(|seed| Line::new(Settings::new(1_000_000), None, [seed; 32])),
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
    let mut greeting = vec![9; 26];
    greeting.extend(&Key::PUBLIC.tag(&greeting, &[])[..4]);
    let cell = Shape::greeting(true).encode(greeting);
    let mut line = Line::new(Settings::new(9600), Some(b"key"), [3; 32]);
    line.receive(Duration::ZERO, &cell);
    assert_eq!(line.condition(), Condition::OtherVersion(9));

    let mut pair = Pair::met();
    pair.ends[0].receive(pair.now, &cell);
    assert_eq!(pair.ends[0].condition(), Condition::Working);
}

#[test]
fn a_far_end_that_breaks_the_format_ends_the_meeting() {
    // A frame starts with twice its slot, plus 1 unless it is data.
    let open = [3, 8, 1, b'x'];
    let frame_of_4096 = [&[2, 0x80, 0x20][..], &[0; 4096]].concat();
    let beyond_credit = [&open[..], &frame_of_4096.repeat(32), &[2, 1, 0]].concat();
    let after_its_end = [&open[..], &[3, 10, 2, 1, 0]].concat();
    let closed_before_its_end = [&open[..], &[3, 0]].concat();
    let within_credit = &beyond_credit[..beyond_credit.len() - 3];
    for (frames, expected) in [
        (within_credit, Ok(())),
        (&beyond_credit, Err(Reset::Restarted)),
        (&after_its_end, Err(Reset::Restarted)),
        (&closed_before_its_end, Err(Reset::Restarted)),
        (&open.repeat(2), Err(Reset::Restarted)),
        (&[22, 1, 0], Err(Reset::Restarted)),
        (&[2, 0xff, 0xff], Err(Reset::Restarted)),
    ] {
        let mut pair = Pair::met();
        let stream = pair.ends[0].open("bystander").unwrap();
        pair.ends[1].session.outbound.push(frames, 0);
        pair.run();
        assert_eq!(pair.ends[0].room(stream).map(drop), expected);
        assert!(pair.ends.iter().all(|it| it.confirmed));
    }
}

#[test]
fn a_recording_of_the_line_can_cross_it() {
    let mut pair = Pair::met();
    let stream = pair.ends[0].open("copy").unwrap();
    // The mask of a cell, taken from a cell of zeros, turns the recording back into marks on the line.
    let mask = Shape::all().last().unwrap().encode(Vec::new()).split_off(4);
    for offset in 0..16 {
        let greeting = pair.sent[0][..135].iter().zip(&mask[offset..]);
        let bytes: Vec<_> = greeting.map(|(byte, mask)| byte ^ mask).collect();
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

/// If this fails, the format has changed, and so must `VERSION`. The greetings' shapes never may.
#[test]
fn the_shapes_and_the_greeting_are_those_of_version_1() {
    let cells = Shape::all().iter().flat_map(|it| it.encode(vec![1, 2, 3]));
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
