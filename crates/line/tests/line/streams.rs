//! Streams that share a line: their delays, their credit, and how they end.

use baton_line::{Condition, Line, MAX_STREAMS, OpenError, Reset, Timing};

use crate::rig::{Rig, half_duplex};

#[test]
fn a_keystroke_echoes_within_a_second_beside_files_at_9600_baud() {
    for (files, sizes) in [(1, [200_000, 0]), (1, [200_000; 2]), (10, [20_000; 2])] {
        let mut rig = Rig::new(Timing::new(9600), 1);
        let keys = rig.add_conversation();
        (0..files).for_each(|_| _ = rig.add_flow(0, sizes));
        rig.run_for(3.0);
        let mut worst = 0.0_f64;
        for pause in 0..60 {
            rig.run_for(0.3 + 0.013 * f64::from(pause));
            // What ssh makes of one key.
            worst = worst.max(rig.say(keys, 0, 36) + rig.say(keys, 1, 36));
        }
        println!("{files} of {sizes:?}: {worst:.2} s");
        assert!(worst < 0.9 && rig.ends[0].line.backlog() > 0);
    }
}

#[test]
fn a_small_message_on_an_idle_line_leaves_at_once_and_cheaply() {
    let mut rig = Rig::new(Timing::new(115_200), 2);
    let flows = [(); 4].map(|()| rig.add_conversation());
    (0..20).for_each(|_| _ = rig.say(flows[0], 0, 8));
    rig.run_for(1.0);
    let before = rig.ends[0].line.statistics();
    assert!(rig.say(flows[0], 0, 8) < 0.007);
    let after = rig.ends[0].line.statistics();
    assert!(after.line_bytes_sent - before.line_bytes_sent <= 35);
    assert!(rig.ends[0].line.backlog() > 0 && rig.ends[0].line.condition() == Condition::Working);

    rig.run_for(1.0);
    assert_eq!(rig.ends[0].line.backlog(), 0);
    flows[1..]
        .iter()
        .for_each(|&it| rig.flows[it].sides[0].data.push(1));
    rig.say(flows[0], 0, 1);
    assert!(
        flows[1..]
            .iter()
            .all(|&it| rig.flows[it].sides[1].read == 1)
    );
    assert_eq!(
        rig.ends[0].line.statistics().cells_sent,
        after.cells_sent + 1
    );
}

#[test]
fn a_conversation_is_not_much_slower_for_noise_or_clipped_bursts() {
    for settings in [
        Timing::new(115_200),
        half_duplex(9600, 0.005),
        Timing::new(1200),
    ] {
        let time = |flips, slips, clipped| {
            let mut rig = Rig::new(settings, 3);
            rig.set_noise(flips, slips);
            rig.clipped = clipped;
            let flow = rig.add_conversation();
            (0..300)
                .map(|turn| rig.say(flow, turn % 2, 20))
                .sum::<f64>()
        };
        let times = [time(0.0, 0.0, 0), time(0.003, 0.001, 0), time(0.0, 0.0, 3)];
        println!("{settings:?}: {times:?}");
        assert!(times[1] < 2.0 * times[0] && times[2] < 1.6 * times[0]);
    }
}

#[test]
fn a_reader_that_stops_holds_up_only_its_own_stream() {
    let mut rig = Rig::new(Timing::new(921_600), 4);
    let [stopped, other] = [(); 2].map(|()| rig.add_flow(0, [500_000, 0]));
    rig.flows[stopped].sides[1].stopped = true;
    rig.run_until(|rig| rig.deadline().is_none());
    assert_eq!(rig.flows[other].sides[1].outcome, Some(Ok(())));
    let held = rig.ends[1].line.statistics().useful_bytes_received - 500_000;
    assert_eq!(held, 128 << 10);
    rig.flows[stopped].sides[1].stopped = false;
    rig.nudge();
    rig.finish(2);
}

#[test]
fn a_reset_passes_with_its_reason() {
    let mut rig = Rig::new(Timing::new(115_200), 5);
    for (read, why) in [
        (0, Reset::UnknownService),
        (0, Reset::Refused),
        (900, Reset::Aborted),
    ] {
        let flow = rig.add_flow(0, [100_000; 2]);
        rig.flows[flow].sides[1].resets = Some((read, why));
        rig.finish(0);
        assert_eq!(rig.flows[flow].sides[0].outcome, Some(Err(why)));
    }
}

#[test]
fn one_direction_goes_on_after_the_other_has_ended() {
    let mut rig = Rig::new(Timing::new(115_200), 6);
    let flow = rig.add_flow(0, [10, 0]);
    rig.flows[flow].sides[1].lingers = true;
    rig.run_until(|rig| rig.flows[flow].sides[1].saw_end);
    rig.say(flow, 1, 5000);
    assert!(!rig.flows[flow].sides[0].saw_end);
    rig.flows[flow].sides[1].lingers = false;
    rig.nudge();
    rig.finish(1);
}

#[test]
fn more_callers_than_slots_wait_their_turn() {
    let mut rig = Rig::new(Timing::new(460_800), 7);
    rig.set_noise(0.001, 0.001);
    (0..600).for_each(|it| _ = rig.add_flow(it % 2, [it, 50]));
    rig.run_for(0.001);
    assert_eq!(rig.ends[0].user.flows.len(), MAX_STREAMS);
    assert_eq!(rig.ends[0].line.open("more"), Err(OpenError::Busy));
    assert_eq!(
        rig.ends[0].line.open(&"x".repeat(65)),
        Err(OpenError::BadName)
    );
    rig.finish(600);
}

#[test]
fn two_ends_may_allow_more_streams() {
    let mut rig = Rig::new(Timing::new(460_800), 8);
    rig.ends
        .iter_mut()
        .for_each(|end| end.line.allow_streams(200));
    rig.set_noise(0.001, 0.001);
    (0..600).for_each(|it| _ = rig.add_flow(it % 2, [it, 50]));
    rig.run_for(0.001);
    assert_eq!(rig.ends[0].user.flows.len(), 200);
    rig.finish(600);
}

#[test]
fn a_hang_up_comes_behind_all_bytes_and_waits_for_no_reader() {
    let mut rig = Rig::new(Timing::new(921_600), 9);
    let flow = rig.add_flow(0, [128 << 10, 0]);
    rig.flows[flow].sides[0].hangs_up = true;
    rig.flows[flow].sides[1].stopped = true;
    rig.run_until(|rig| rig.deadline().is_none());
    let &stream = rig.ends[1].user.flows.keys().next().unwrap();
    assert_eq!(rig.ends[1].line.room(stream), Err(Reset::Aborted));
    rig.flows[flow].sides[1].stopped = false;
    rig.nudge();
    rig.finish(0);
    let reader = &rig.flows[flow].sides[1];
    assert_eq!(
        (reader.read, reader.outcome),
        (128 << 10, Some(Err(Reset::Aborted)))
    );
}

#[test]
fn each_reserved_service_keeps_its_room() {
    for (services, most) in [(1, 64), (2, 60), (3, 56), (32, 2), (64, 1), (65, 64)] {
        let mut line = Line::new(Timing::new(9600), None, [0; 32]);
        (0..services).for_each(|it| line.reserve(&it.to_string()));
        let mut fill = |it: usize| {
            (0..)
                .take_while(|_| line.open(&it.to_string()).is_ok())
                .count()
        };
        let counts: Vec<_> = (0..services).map(&mut fill).collect();
        assert_eq!((counts[0], counts.iter().sum()), (most, MAX_STREAMS));
        assert!(services > MAX_STREAMS || !counts.contains(&0));
    }
}
