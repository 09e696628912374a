//! The format is the one that its page describes. `vectors.txt` says where the bytes come from.

#![cfg(test)]

use baton_line_format::cell::{Accepted, Ack, Body, Flags, Known, Symptoms, Widths};
use baton_line_format::frame::{PipeFrame, is_sealed, seal};
use baton_line_format::hello::{Hello, Stance};
use baton_line_format::keys::{Secret, TagKey};
use baton_line_format::light::{LightCell, LightShape};
use baton_line_format::parameters::Parameters;
use baton_line_format::shape::Shape;

const SENDER: u64 = 0x0123_4567_89ab_cdef;
const RECEIVER: u64 = 0xfedc_ba98_7654_3210;

fn secret() -> Secret {
    Secret::new(b"sixteen bytes!!!")
}

fn key() -> TagKey {
    secret().for_cells(SENDER, RECEIVER)
}

#[track_caller]
fn check(name: &str, bytes: &[u8]) {
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let line = format!("{name} = {hex}");
    assert!(
        include_str!("vectors.txt").lines().any(|it| it == line),
        "{line}"
    );
}

/// Checks the cell that holds `data`, and gives the data that a reader finds in it.
#[track_caller]
fn check_cell(name: &str, shape: &Shape, data: &[u8]) -> Vec<u8> {
    let mut cell = vec![0; shape.line_bytes()];
    shape.encode(data, &mut cell).unwrap();
    check(name, &cell);
    shape.decode(&mut cell[4..]).unwrap();
    cell[4..][..shape.data_bytes()].to_vec()
}

#[test]
fn hellos() {
    check("session_tag", &key().tag(b"abc", &[1, 2]));
    for (name, stance, answer, more, salt) in [
        ("hello", Stance::Met, RECEIVER, false, 5),
        ("strong_hello", Stance::Seeking, 0, true, 31),
    ] {
        let (hello, key) = (
            Hello {
                stance,
                nonce: SENDER,
                answer,
                more,
            },
            secret().for_hellos(),
        );
        let data = check_cell(name, Shape::hello(more), &hello.write(&key, salt));
        assert_eq!(Hello::read(&data, &key), Ok(hello));
    }
}

#[test]
fn frames_and_a_seal() {
    let (mut stated, mut frame) = (Vec::new(), Vec::new());
    Parameters {
        length: 127,
        window: 1024,
        streams: 2,
        ..Parameters::default()
    }
    .write(&mut stated);
    PipeFrame::Parameters(&stated).write(0, &mut frame);
    check("parameters", &frame);

    let (mut frames, mut record) = (Vec::new(), Vec::new());
    for frame in [
        PipeFrame::Open("echo"),
        PipeFrame::Data(b"hello"),
        PipeFrame::End,
    ] {
        frame.write(1, &mut frames);
    }
    PipeFrame::Record(&[&frames[..], &[0; 8]].concat()).write(0, &mut record);
    *record.last_chunk_mut().unwrap() = seal(&record, 1000, &key());
    check("record", &record);
    assert!(is_sealed(&record, 1000, &key()) && !is_sealed(&record, 1001, &key()));
}

#[test]
fn full_cells() {
    let ack = |cells, delivered, flips, lost: &[u8]| Ack {
        accepted: Accepted {
            cells,
            delivered,
            flips,
        },
        lost: lost.try_into().unwrap(),
        cut: !lost.is_empty(),
    };
    let bare = Body {
        number: 5,
        ack: ack(9, 300, 0, &[]),
        ..Body::default()
    };
    let full = Body {
        flags: Flags {
            more: true,
            asks: true,
            asks_strong: false,
        },
        number: 70_000,
        ack: ack(1234, 56_789, 321, &[2, 0, 0, 0, 0, 0, 0x81]),
        symptoms: Some(Symptoms {
            garbled: 9,
            clump: 12,
        }),
        light: LightShape::new(19, 3),
        pieces: [(1000, &b"abc"[..]), (2000, &[b'x'; 19])]
            .into_iter()
            .collect(),
    };
    for (name, size, width, body) in [("ack", (16, 2), 1, bare), ("full_cell", (63, 4), 2, full)] {
        let shape = Shape::all()
            .iter()
            .find(|it| (it.length(), it.strength()) == size)
            .unwrap();
        let widths = Widths {
            number: width,
            cells: width,
            delivered: width,
            flips: 2 * (width - 1),
            position: width,
        };
        let mut data = vec![0; shape.data_bytes()];
        body.write(&widths, &key(), &mut data).unwrap();
        let mut data = check_cell(name, shape, &data);
        let delivered = body.ack.accepted.delivered - 127;
        let known = Known {
            number: body.number - 5,
            accepted: Accepted {
                delivered,
                ..Accepted::default()
            },
            position: 0,
        };
        assert_eq!(Body::read(&mut data, &known, &key()), Some(body));
    }
}

#[test]
fn light_cells() {
    for (name, length, strength) in [("light_cell", 19, 3), ("bare_light_cell", 12, 0)] {
        let shape = LightShape::new(length, strength).unwrap();
        let payload: Vec<_> = (0..shape.payload_bytes() as u8).collect();
        let cell = LightCell {
            number: 70_001,
            index: 5000,
            payload: &payload,
        };
        let mut word = vec![0; shape.length()];
        shape.encode(&cell, &key(), &mut word).unwrap();
        check(name, &word);
        let known = [69_990, 4500 * payload.len() as u64];
        assert_eq!(
            shape
                .decode(&mut word, known, &key(), |_, _| true)
                .unwrap()
                .0,
            cell
        );
    }
}
