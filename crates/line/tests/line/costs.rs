//! What a file costs, in the sender's line bytes for each of its bytes and in virtual time.
//! `--nocapture` shows the figures.

use baton_core::{WireFaults, WireSettings};
use baton_line::Timing;

use crate::rig::{Rig, half_duplex, wire_for};

const SIZE: usize = 300_000;

/// Flips for each bit, lost or added bytes for each byte, and the most that they may cost.
const TARGETS: [(f64, f64, f64); 7] = [
    (0.0, 0.0, 1.05),
    (0.001, 0.0, 1.15),
    (0.01, 0.0, 1.4),
    (0.03, 0.0, 2.0),
    (0.05, 0.0, 3.0),
    (0.0, 0.001, 1.5),
    (0.01, 0.001, 1.9),
];

/// The cost, and the seconds from the start of both ends. Each noise lasts for an equal part of the file.
fn send(rig: &mut Rig, size: usize, noises: &[(f64, f64)]) -> (f64, f64) {
    let flow = rig.add_flow(0, [size, 0]);
    for (part, &(flips, slips)) in (1..).zip(noises) {
        rig.set_noise(flips, slips);
        rig.run_until(|rig| rig.flows[flow].sides[1].read >= size * part / noises.len());
    }
    let time = rig.now.as_secs_f64();
    rig.finish(1);
    let cost = rig.wire.counts(0).bytes as f64 / size as f64;
    println!("{noises:?}: cost {cost:.3} in {time:.2} s");
    (cost, time)
}

fn fast(noises: &[(f64, f64)], size: usize) -> (f64, f64) {
    send(&mut Rig::new(Timing::new(460_800), 1), size, noises)
}

#[test]
fn untold_noise_costs_no_more_than_the_targets_in_full_and_half_duplex() {
    let check = |(flips, slips, most): (f64, f64, f64)| {
        let (cost, time) = fast(&[(flips, slips)], SIZE);
        assert!(cost <= most && time <= 1.05 * most * SIZE as f64 / 46_080.0);
        let mut rig = Rig::new(half_duplex(460_800, 0.005), 1);
        let (half_cost, half_time) = send(&mut rig, SIZE, &[(flips, slips)]);
        assert!(half_cost <= most && half_time <= 1.18 * time);
    };
    std::thread::scope(|scope| {
        for target in TARGETS {
            scope.spawn(move || check(target));
        }
    });
}

#[test]
fn noise_that_comes_and_goes_costs_little_more_than_its_parts() {
    let parts = [(0.0, 0.0), (0.03, 0.0), (0.0, 0.0)];
    let alone: f64 = parts.iter().map(|&it| fast(&[it], SIZE / 3).0 / 3.0).sum();
    assert!(fast(&parts, SIZE).0 <= 1.1 * alone);
}

/// ZMODEM's line bytes are 1.03 for each byte on a quiet line, and 1.25 at best at 10⁻⁵.
#[test]
fn rare_flips_cost_less_than_zmodem_takes_on_a_quiet_line() {
    for flips in [0.0, 1e-5, 1e-4] {
        assert!(fast(&[(flips, 0.0)], SIZE).0 < 1.03);
    }
    assert!(send(&mut Rig::new(Timing::new(9600), 1), 50_000, &[(0.0, 0.0)]).0 < 1.06);
}

#[test]
fn it_delivers_under_the_worst_noise_and_on_the_slowest_lines() {
    assert!(fast(&[(0.08, 0.0)], 30_000).0 < 7.0);
    assert!(fast(&[(0.01, 0.01)], 30_000).0 < 4.5);
    for settings in [Timing::new(1200), half_duplex(1200, 0.1)] {
        for (flips, most) in [(0.0, 1.3), (0.01, 1.7), (0.08, 9.0)] {
            let (cost, time) = send(&mut Rig::new(settings, 2), 10_000, &[(flips, 0.0)]);
            assert!(cost < most && time < 1.3 * most * 10_000.0 / 120.0);
        }
    }
}

#[test]
fn both_directions_move_at_once() {
    for (settings, turns) in [
        (Timing::new(115_200), 1.0),
        (half_duplex(115_200, 0.005), 2.3),
    ] {
        let mut rig = Rig::new(settings, 3);
        rig.set_noise(0.01, 0.001);
        let flow = rig.add_flow(0, [60_000; 2]);
        rig.run_until(|rig| rig.flows[flow].sides.iter().any(|it| it.saw_end));
        assert!(rig.flows[flow].sides.iter().all(|it| it.read > 45_000));
        rig.finish(1);
        println!("{:?}", rig.now);
        assert!(rig.now.as_secs_f64() < turns * 2.0 * 60_000.0 / 11_520.0);
    }
}

#[test]
fn the_measured_noise_is_the_wires() {
    for (flips, slips) in [(0.0, 0.0), (0.01, 0.0), (0.0, 0.002), (0.003, 0.001)] {
        let mut rig = Rig::new(Timing::new(460_800), 4);
        send(&mut rig, 200_000, &[(flips, slips)]);
        let [sender, receiver] = rig.ends.each_ref().map(|it| it.line.statistics());

        assert!((receiver.flip_rate - flips).abs() <= flips / 10.0 + slips / 100.0);
        assert!((sender.loss_rate - slips).abs() <= slips / 4.0 + flips / 100.0);
        assert_eq!(
            [sender.useful_bytes_sent, receiver.useful_bytes_received],
            [200_000; 2]
        );
        assert_eq!(sender.line_bytes_sent, rig.wire.counts(0).bytes);
        assert_eq!(
            sender.cells_sent - sender.cells_lost,
            receiver.cells_received
        );
        // The first light cell may overlap bytes that a full one has carried.
        assert_eq!(sender.payload_bytes_resent > 255, sender.cells_lost > 0);
    }
}

/// An Ebyte E32: a buffer of 512 bytes, packets of 58, and air that is slower than the port.
#[test]
fn a_pace_keeps_a_radios_buffer_from_overflowing() {
    let settings = Timing {
        pace: Some(900),
        ..half_duplex(115_200, 0.02)
    };
    let wire = WireSettings {
        baud: 9600,
        buffer: 512,
        overflows: true,
        ..wire_for(settings)
    };
    let mut rig = Rig::over(wire, settings, 5);
    rig.add_flow(0, [30_000, 0]);
    rig.finish(1);
    let faults = WireFaults {
        drop_packets: 0.05,
        packet_bytes: 58,
        ..WireFaults::default()
    };
    rig.wire.set_faults(rig.now, faults);
    rig.add_flow(0, [30_000, 0]);
    rig.finish(2);
    println!("{:?} {:?}", rig.now, rig.wire.counts(0));
    assert_eq!(rig.wire.counts(0).overflowed, 0);
    assert!(rig.now.as_secs_f64() < 1.8 * 60_000.0 / 900.0);
}

#[test]
fn a_wire_slower_than_the_settings_say_gets_no_long_queue() {
    let settings = Timing::new(115_200);
    let mut rig = Rig::over(wire_for(Timing::new(19_200)), settings, 6);
    let (cost, time) = send(&mut rig, 200_000, &[(0.0, 0.0)]);
    assert!(cost < 1.05 && time < 1.1 * 200_000.0 / 1920.0);
    assert!(rig.ends[0].line.statistics().round_trip_seconds < 10.0);
}
