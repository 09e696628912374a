//! What a file costs under the damage that real devices do. `--nocapture` shows the figures.

use baton_core::{Attack, WireFaults};
use baton_line::Timing;

use crate::rig::{Rig, half_duplex};

const SIZE: usize = 300_000;

fn faults(change: impl Fn(&mut WireFaults)) -> WireFaults {
    let mut faults = WireFaults::default();
    change(&mut faults);
    faults
}

fn packets(rate: f64) -> WireFaults {
    faults(|it| (it.drop_packets, it.packet_bytes) = (rate, 64))
}

fn wrong(rate: f64, bytes: usize) -> WireFaults {
    faults(|it| (it.garble, it.garble_bytes) = (rate, bytes))
}

fn slips(rate: f64) -> WireFaults {
    faults(|it| (it.lose, it.add) = (rate / 2.0, rate / 2.0))
}

fn fast() -> Rig {
    Rig::new(Timing::new(460_800), 0)
}

/// The sender's bytes for each of the file's, and its time over that which those bytes need.
fn cross(rig: &mut Rig, size: usize, flips: f64, faults: WireFaults) -> (f64, f64) {
    let (start, before) = (rig.now, rig.wire.counts(0).bytes);
    rig.wire.set_faults(rig.now, faults);
    rig.wire.set_flips(rig.now, Attack::Random, flips).unwrap();
    let flow = rig.add_flow(0, [size, 0]);
    rig.run_until(|rig| rig.flows[flow].sides[1].saw_end);
    let (bytes, time) = (
        (rig.wire.counts(0).bytes - before) as f64,
        (rig.now - start).as_secs_f64(),
    );
    rig.finish(1);
    (bytes / size as f64, time / (bytes / 46_080.0))
}

/// `BATON_SEEDS=20` shows the spread, in which the two worst rows of a UART sometimes miss.
#[test]
fn untold_damage_costs_no_more_than_the_targets() {
    let uart = faults(|it| it.start_bits = true);
    let mut misses = Vec::new();
    for (flips, faults, packet_bytes, most) in [
        (0.001, uart, None, 1.35),
        (0.01, uart, None, 2.6),
        (0.02, uart, None, 4.6),
        (0.0, slips(0.001), None, 1.25),
        (0.0, slips(0.01), None, 1.8),
        (0.0, wrong(0.01, 1), None, 1.25),
        (0.0, wrong(0.002, 20), None, 1.4),
        (0.0, packets(0.1), None, 1.45),
        (0.0, packets(0.3), None, 2.25),
        (0.0, packets(0.1), Some(64), 1.3),
        (0.0, packets(0.3), Some(64), 1.75),
    ] {
        let timing = Timing {
            packet_bytes,
            ..Timing::new(460_800)
        };
        for seed in 0..std::env::var("BATON_SEEDS").map_or(1, |it| it.parse().unwrap()) {
            let (cost, time) = cross(&mut Rig::new(timing, seed), SIZE, flips, faults);
            println!("at most {most}, seed {seed}: cost {cost:.3}, time {time:.3}");
            misses.extend((cost > most || time > 1.15).then_some((most, seed)));
        }
    }
    assert_eq!(misses, []);
}

#[test]
fn wrong_bytes_are_told_from_lost_ones_also_after_other_damage() {
    let mut rig = fast();
    cross(&mut rig, 100_000, 0.0, slips(0.01));
    let [sender, receiver] = rig.ends.each_ref().map(|it| it.line.statistics());
    assert!((0.007..0.013).contains(&sender.loss_rate), "{sender:?}");
    assert!(receiver.wrong_rate < 0.002, "{receiver:?}");

    let (cost, _) = cross(&mut rig, 600_000, 0.0, wrong(0.01, 1));
    let [sender, receiver] = rig.ends.each_ref().map(|it| it.line.statistics());
    assert!(cost < 1.3 && sender.loss_rate < 0.001, "{cost}: {sender:?}");
    assert!(
        (0.008..0.012).contains(&receiver.wrong_rate),
        "{receiver:?}"
    );
}

#[test]
fn what_one_end_is_told_the_other_learns_and_a_wrong_packet_only_costs() {
    // Untold, these packets cost over 2.
    for (told, size, most) in [
        (0, 64, 1.8),
        (1, 64, 1.8),
        (1, 32, 2.3),
        (0, 100, 3.2),
        (1, 256, 8.0),
    ] {
        let mut rig = fast();
        rig.tell(
            told,
            Timing {
                packet_bytes: Some(size),
                ..Timing::new(460_800)
            },
        );
        let (cost, _) = cross(&mut rig, 100_000, 0.0, packets(0.3));
        assert!(cost < most, "{size} at end {told}: {cost}");
    }
    for untold in [0, 1] {
        let mut rig = Rig::new(half_duplex(460_800, 0.005), 1);
        rig.tell(untold, Timing::new(460_800));
        let (cost, time) = cross(&mut rig, SIZE, 0.0, WireFaults::default());
        assert!(cost < 1.05 && time < 1.3, "end {untold}: {cost}, {time}");
    }
}

#[test]
fn a_line_that_eats_or_changes_some_bytes_always_carries_and_they_are_named() {
    let flow_control: fn(u8) -> Vec<u8> =
        |byte| Vec::from_iter((byte != 0x11 && byte != 0x13).then_some(byte));
    let line_ends: fn(u8) -> Vec<u8> = |byte| {
        if byte == b'\n' {
            b"\r\n".into()
        } else {
            vec![byte]
        }
    };
    let telnet: fn(u8) -> Vec<u8> = |byte| vec![byte; 1 + usize::from(byte == 0xff)];
    for (translate, named) in [
        (Some(flow_control), &[0x11, 0x13][..]),
        (Some(line_ends), b"\n"),
        (Some(telnet), &[0xff]),
        (None, &[]),
    ] {
        for seed in 0..24 {
            let mut rig = Rig::new(Timing::new(115_200), seed);
            rig.translate = translate;
            let flow = rig.add_flow(0, [if seed < 2 { 50_000 } else { 500 }, 500]);
            // A value that is sent again and again would never pass unscrambled.
            rig.flows[flow].sides[0]
                .data
                .fill(named.first().copied().unwrap_or(0));
            rig.finish(1);
            assert!(rig.now.as_secs() < 12, "seed {seed}: {:?}", rig.now);
            if seed < 2 {
                assert_eq!(rig.ends[1].user.altered, named, "seed {seed}");
            }
        }
    }
}

/// Format 1 took 16 bytes besides the message, in these words, each with a sync word. Its ack took 20.
#[test]
fn a_keystroke_costs_no_more_than_in_format_1() {
    let words = [
        (15, 16),
        (19, 20),
        (24, 25),
        (30, 31),
        (37, 39),
        (47, 49),
        (61, 63),
        (77, 79),
    ];
    let mut rig = fast();
    cross(&mut rig, 100_000, 0.0, WireFaults::default());
    let flow = rig.add_conversation();
    rig.say(flow, 1, 1);
    for size in [1; 20].into_iter().chain(1..=60) {
        rig.run_for(1.0);
        let before = [0, 1].map(|end| rig.wire.counts(end).bytes);
        rig.say(flow, 0, size);
        rig.run_for(1.0);
        let [cell, ack] = [0, 1].map(|end| rig.wire.counts(end).bytes - before[end]);
        let old = 4 + words.iter().find(|it| it.0 >= 16 + size).unwrap().1;
        assert!(cell <= old && ack <= 20, "{size} bytes: {cell} and {ack}");
    }
}
