//! Ends that start late, are killed, or lose their devices.

use baton_line::{Condition, Reset, Timing};

use crate::rig::{KEY, Rig, half_duplex};

fn both_kinds() -> impl Iterator<Item = (Rig, usize)> {
    let settings = [Timing::new(57_600), half_duplex(57_600, 0.005)];
    settings
        .into_iter()
        .flat_map(|it| [0, 1].map(|end| (Rig::new(it, end as u64), end)))
}

#[test]
fn either_end_may_start_first() {
    for (mut rig, late) in both_kinds() {
        rig.ends[late].unplugged = true;
        rig.add_flow(0, [1000; 2]);
        rig.run_for(600.0);
        rig.ends[late].unplugged = false;
        rig.finish(1);
        assert!(rig.now.as_secs() < 602);
    }
}

#[test]
fn streams_go_on_after_a_minute_without_a_device() {
    for (mut rig, end) in both_kinds() {
        rig.add_flow(0, [50_000; 2]);
        rig.run_for(3.0);
        rig.ends[end].unplugged = true;
        let before = rig.wire.counts(1 - end).bytes;
        rig.run_for(60.0);
        assert!(rig.wire.counts(1 - end).bytes - before < 20_000);
        rig.ends[end].unplugged = false;
        rig.finish(1);
        let conditions = [Condition::Working, Condition::Silence, Condition::Working];
        assert_eq!(rig.ends[1 - end].user.conditions, conditions);
        assert!(rig.now.as_secs() < 90, "{:?}", rig.now);
    }
}

#[test]
fn a_line_that_carries_one_way_for_hours_recovers() {
    let mut rig = Rig::new(Timing::new(115_200), 1);
    let flow = rig.add_conversation();
    rig.say(flow, 0, 10);
    rig.flows[flow].sides[0].data.extend([7; 9000]);
    rig.nudge();
    rig.ends[0].deaf = true;
    rig.run_for(10_000.0);
    assert!(rig.ends[1].line.statistics().cells_sent > 1500);
    rig.ends[0].deaf = false;
    assert!(rig.say(flow, 0, 10) < 7.0);
}

#[test]
fn a_restart_resets_old_streams_and_new_ones_work() {
    for (mut rig, end) in both_kinds() {
        let [busy, idle] = [rig.add_flow(0, [90_000; 2]), rig.add_conversation()];
        rig.run_for(3.0);
        rig.restart(end, KEY);
        rig.finish(0);
        for flow in [busy, idle] {
            assert_eq!(
                rig.flows[flow].sides[1 - end].outcome,
                Some(Err(Reset::Restarted))
            );
        }
        assert_eq!(rig.ends[1 - end].user.restarts, 1);
        rig.add_flow(end, [1000; 2]);
        rig.finish(1);
        assert!(rig.now.as_secs() < 8, "{:?}", rig.now);
    }
}

#[test]
fn an_idle_line_is_silent_and_needs_no_timer() {
    for (mut rig, _) in both_kinds() {
        rig.add_conversation();
        rig.run_for(3.0);
        assert_eq!(rig.deadline(), None);
        assert!(
            rig.ends
                .iter()
                .all(|it| it.user.conditions == [Condition::Working])
        );
    }
}

#[test]
fn what_has_arrived_outlasts_restarts_up_to_a_limit() {
    let mut rig = Rig::new(Timing::new(921_600), 2);
    for _ in 0..3 {
        for cut in [false, true].repeat(25) {
            let flow = rig.add_flow(0, [100, 0]);
            rig.flows[flow].sides[0].lingers = cut;
            rig.flows[flow].sides[1].stopped = true;
        }
        rig.run_for(3.0);
        rig.restart(0, KEY);
        rig.run_for(3.0);
    }
    for flow in &mut rig.flows {
        flow.sides[1].stopped = false;
    }
    rig.nudge();
    rig.finish(0);
    for (index, flow) in rig.flows.iter().enumerate() {
        let ([writer, reader], is_kept) = (&flow.sides, index >= 150 - 128);
        assert_eq!(reader.read, if is_kept { 100 } else { 0 });
        assert_eq!(reader.saw_end, is_kept && !writer.lingers);
    }
}

#[test]
fn wrong_flags_at_the_far_end_go_with_its_restart() {
    let mut rig = Rig::new(Timing::new(57_600), 3);
    rig.tell(
        1,
        Timing {
            pace: Some(4),
            ..Timing::new(57_600)
        },
    );
    rig.run_until(|rig| rig.ends[0].line.statistics().cells_received > 0);
    let before = rig.now;
    rig.restart(1, KEY);
    rig.run_for(10.0);
    rig.add_flow(0, [1000; 2]);
    rig.finish(1);
    assert!((rig.now - before).as_secs() < 12, "{:?}", rig.now - before);
}
