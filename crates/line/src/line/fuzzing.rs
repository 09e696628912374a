//! What the target in `fuzz/` checks about the receiver.

use std::time::Duration;

use baton_line_format::light::LightShape;
use baton_line_format::parameters::Parameters;
use baton_line_format::shape::Shape;

use super::Line;
use crate::deframer::frame;
use crate::streams::{LineEvent, StreamId};
use crate::timing::Timing;

/// The least that an end may state, but for a few streams.
pub(super) const SMALL: Parameters = Parameters {
    length: 127,
    strength: 8,
    window: 512,
    record: 128,
    streams: 2,
    credit: 64,
    packet_bytes: 0,
    pace: 0,
    turnaround: 0,
};

/// Reads `bytes` as steps against one end of a session: raw bytes, any cell with the right tag,
/// any frames and records, damaged and lost cells, and the user's calls. Panics if an end does, or asks for no rest.
pub fn receiver(bytes: &[u8]) {
    let Some((&first, mut bytes)) = bytes.split_first() else {
        return;
    };
    let timing = Timing {
        half_duplex: first & 1 == 1,
        pace: (first & 2 == 2).then_some(5000),
        packet_bytes: (first & 4 == 4).then_some(40),
        ..Timing::new(115_200)
    };
    let mut ends = [1, 2].map(|seed| Line::new(timing, None, [seed; 32]));
    if first & 8 == 8 {
        ends[1].streams.own = SMALL;
    }
    let (mut now, mut streams) = (Duration::ZERO, [Vec::new(), Vec::new()]);
    (0..30).for_each(|_| exchange(&mut ends, &mut now, 20, 0));
    while let Some(&[step, choice, len]) = bytes.split_off(..3) {
        let given = bytes.split_off(..usize::from(len)).unwrap_or_default();
        let [line, far] = &mut ends;
        match step % 10 {
            0 => line.receive(now, given),
            1 => {
                let shape = &Shape::all()[usize::from(choice) % Shape::all().len()];
                let mut data = given.to_vec();
                data.resize(shape.data_bytes(), 0);
                line.session.sign_as_far_end(&mut data);
                line.receive(now, &frame(shape, &data));
            }
            2 if given.len() <= far.session.room() => far.session.outbound.push(given, 0),
            3 => call(line, &mut streams[0], choice, len),
            4 => call(far, &mut streams[1], choice, len),
            5 if given.len() <= far.session.room() => far.session.push_sealed(given, 0),
            6 => {
                if let Some(shape) = LightShape::new(choice, step >> 5)
                    && let Some((&ahead, payload)) = given.split_first_chunk()
                {
                    let cell = line.session.false_light_cell(shape, ahead, payload);
                    line.receive(now, &cell);
                }
            }
            _ => exchange(&mut ends, &mut now, choice, step >> 6),
        }
    }
}

/// Each bit of `lost` drops the bytes up to `millis` of what one end sends.
fn exchange(ends: &mut [Line; 2], now: &mut Duration, millis: u8, lost: u8) {
    *now += Duration::from_millis(millis.into());
    for end in [0, 1] {
        let mut sent = Vec::new();
        ends[end].transmit(*now, &mut sent);
        assert!(ends[end].deadline().is_none_or(|it| it > *now));
        assert!(sent.len() < 2 * Shape::LONGEST);
        if lost >> end & 1 == 1 {
            sent.retain(|&byte| byte > millis);
        }
        ends[1 - end].receive(*now, &sent);
    }
}

fn call(line: &mut Line, streams: &mut Vec<StreamId>, choice: u8, size: u8) {
    while let Some(event) = line.event() {
        if let LineEvent::Opened { stream, .. } = event {
            streams.push(stream);
        }
    }
    let size = usize::from(size).pow(2);
    match (
        choice % 6,
        streams.iter().rev().nth(usize::from(choice >> 6)),
    ) {
        (0, Some(&stream)) => drop(line.write(stream, &vec![0; size])),
        (1, Some(&stream)) => line.consume(stream, size),
        (2, Some(&stream)) => line.finish(stream),
        (3, Some(&stream)) => line.close(stream),
        (4, Some(&stream)) => line.hang_up(stream),
        _ => streams.extend(line.open("service")),
    }
}
