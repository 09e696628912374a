//! Far ends that only this crate can make: of another version, or with the key and no manners.

use std::time::Duration;

use baton_line_format::cell::{Body, Known};
use baton_line_format::hello::{Foreign, Hello};
use baton_line_format::keys::TagKey;
use baton_line_format::light::LightShape;
use baton_line_format::shape::Shape;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::{Flow, Line, fuzzing};
use crate::deframer::{Decoded, Deframer, frame};
use crate::diagnosis::Condition;
use crate::timing::Timing;
use crate::{LineEvent, Parameters, Reset, StreamId, Violation};

struct Pair {
    ends: [Line; 2],
    now: Duration,
    /// All that each end has sent.
    sent: [Vec<u8>; 2],
}

impl Pair {
    fn met() -> Self {
        Self::prepared(|_| {})
    }

    fn prepared(prepare: impl FnOnce(&mut [Line; 2])) -> Self {
        let mut ends = [1, 2].map(|seed| Line::new(Timing::new(1_000_000), None, [seed; 32]));
        prepare(&mut ends);
        let mut pair = Self {
            ends,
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

/// A short hello as the first release of lines sent it.
const HELLO_OF_VERSION_1: &str = "ffffffff6c8a07883d5ec33d16bd88169873406c97d63cfbdc531842d2734ff80b80\
                                  5ca6d4da57fb36d5a19ba6beeb";

#[test]
fn an_end_of_version_1_is_named_and_can_name_this_one() {
    let digits = HELLO_OF_VERSION_1
        .as_bytes()
        .chunks(2)
        .map(|it| str::from_utf8(it).unwrap());
    let cell: Vec<_> = digits
        .map(|it| u8::from_str_radix(it, 16).unwrap())
        .collect();
    let mut line = Line::new(Timing::new(9600), Some(b"key"), [3; 32]);
    line.receive(Duration::ZERO, &cell);
    assert_eq!(line.condition(), Condition::OtherVersion(1));

    // Version 1 looks for its own sync word of a strong hello, and then for the checksum.
    let mut sent = Vec::new();
    line.transmit(Duration::from_secs(1), &mut sent);
    assert_eq!(sent[4..8], 0x9e37_79b9_u32.to_le_bytes());
    let word = &mut sent[8..135];
    Shape::hello(true).decode(word).unwrap();
    assert_eq!(
        (word[0], &word[26..30]),
        (2, &TagKey::PUBLIC.tag(&word[..26], &[])[..4])
    );
    assert_eq!(Hello::read(word, &TagKey::PUBLIC), Err(Foreign::Key));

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
        (&[1, 32, 2, 9, 9], None),
        (&[1, 12, 0], Some(Violation::BadParameters)),
        (
            &[1, 11, 8, 0, 0, 0, 0, 0, 0, 0, 0],
            Some(Violation::BadRecord),
        ),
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
    for offset in 0..16 {
        // A cell of zeros shows what turns the recording back into sync words on the line.
        let number = pair.ends[0].statistics().cells_sent;
        let (accepted, mut zeros) = (
            Default::default(),
            [vec![number as u8], vec![0; 200]].concat(),
        );
        Body::toggle(
            &mut zeros,
            &Known {
                number,
                accepted,
                position: 0,
            },
        );
        let mask = frame(Shape::all().last().unwrap(), &zeros).split_off(4);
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

#[test]
fn false_light_cells_deliver_nothing_and_end_no_session() {
    let shape = LightShape::new(31, 2).unwrap();
    // These would be a whole frame of data, a broken frame, and a record with no seal.
    for bytes in [&[2, 2, b'n', b'o'][..], &[3, 7], &[1, 11, 9, 3]] {
        for ahead in [0, 47] {
            let mut pair = Pair::met();
            let stream = pair.ends[0].open("service").unwrap();
            pair.run();
            // So far the pipe has held the parameters and the opening.
            let bytes = [&[0; 3 + 10], bytes].concat();
            let cell = pair.ends[1]
                .session
                .false_light_cell(shape, [ahead, 0], &bytes);
            let before = pair.ends[1].statistics().cells_received;
            pair.ends[1].receive(pair.now, &cell);
            assert_eq!(pair.ends[1].statistics().cells_received, before + 1);
            pair.run();
            pair.ends[0].write(stream, b"yes").unwrap();
            pair.run();
            let opened = accept(&mut pair.ends[1]);
            assert_eq!(pair.ends[1].peek(opened[0]), Ok(Some(&b"yes"[..])));
            assert_eq!(
                pair.ends.each_ref().map(|it| it.statistics().restarts),
                [0; 2]
            );
        }
    }
}

fn accept(line: &mut Line) -> Vec<StreamId> {
    let opened = |event| match event {
        LineEvent::Opened { stream, .. } => Some(stream),
        _ => None,
    };
    std::iter::from_fn(|| line.event())
        .filter_map(opened)
        .collect()
}

#[test]
fn an_end_keeps_to_the_limits_that_a_small_one_states() {
    let mut pair = Pair::prepared(|[big, small]| {
        small.streams.own = fuzzing::SMALL;
        for _ in 0..5 {
            let stream = big.open("service").unwrap();
            assert_eq!(big.write(stream, &[7; 900]), Ok(900));
            big.hang_up(stream);
        }
    });
    let (mut open, mut sizes) = (Vec::new(), Vec::new());
    for _ in 0..50 {
        let small = &mut pair.ends[1];
        open.extend(accept(small).into_iter().map(|it| (it, 0)));
        assert!(open.len() <= 2);
        open.retain_mut(|(stream, size)| {
            let Ok(Some(len)) = small.peek(*stream).map(|it| it.map(<[u8]>::len)) else {
                small.close(*stream);
                sizes.push(*size);
                return false;
            };
            small.consume(*stream, len);
            *size += len;
            true
        });
        pair.run();
    }
    assert_eq!(
        (sizes, pair.ends[1].statistics().restarts),
        (vec![900; 5], 0)
    );
}

#[test]
fn no_cell_is_longer_or_stronger_than_the_far_end_takes() {
    let mut pair = Pair::prepared(|[_, small]| {
        small.streams.own = Parameters {
            credit: 9000,
            record: 0,
            ..fuzzing::SMALL
        };
    });
    let (stream, start) = (pair.ends[0].open("service").unwrap(), pair.sent[0].len());
    pair.ends[0].write(stream, &[7; 9000]).unwrap();
    pair.run();
    let (mut deframer, mut bytes) = (Deframer::default(), 0);
    for &byte in &pair.sent[0][start..] {
        deframer.push(byte);
        while let Some(Decoded { shape, .. }) = deframer.next() {
            deframer.expect_next();
            assert!(shape.length() <= 127 && shape.strength() <= 8, "{shape:?}");
            bytes += shape.length();
        }
    }
    assert!(bytes > 9000 && pair.ends[1].statistics().useful_bytes_received == 9000);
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
