//! What an end makes of a line that does not work.

use std::time::Duration;

use baton_line::{Condition, Line, LineEvent, Timing};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::rig::{KEY, Rig, half_duplex};

/// The conditions of a lone end in a minute, if it hears `answer` to what it sends.
fn conditions(settings: Timing, mut answer: impl FnMut(Vec<u8>) -> Vec<u8>) -> Vec<LineEvent> {
    let (mut line, mut events) = (Line::new(settings, Some(KEY), [1; 32]), Vec::new());
    for now in (0..6000).map(|tick| Duration::from_millis(10 * tick)) {
        let mut sent = Vec::new();
        line.transmit(now, &mut sent);
        line.receive(now, &answer(sent));
        events.extend(std::iter::from_fn(|| line.event()));
    }
    events
}

#[test]
fn silence_junk_and_echo_are_told_apart() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for settings in [Timing::new(57_600), half_duplex(9600, 0.01)] {
        let only = |condition| [LineEvent::Condition(condition)];
        assert_eq!(conditions(settings, |_| vec![]), only(Condition::Silence));
        assert_eq!(
            conditions(settings, |_| vec![rng.random()]),
            only(Condition::Junk)
        );
        assert_eq!(conditions(settings, |_| vec![0; 9]), only(Condition::Junk));
        assert_eq!(conditions(settings, |sent| sent), only(Condition::Echo));
    }
}

#[test]
fn both_ends_name_another_key_even_through_noise() {
    for (seed, met_before) in (0..10).zip([0.0, 5.0].repeat(5)) {
        let mut rig = Rig::new(Timing::new(57_600), seed);
        rig.set_noise(0.02, 0.0);
        rig.run_for(met_before);
        rig.restart(1, b"another key here");
        rig.run_for(120.0);
        for end in &rig.ends {
            let named = end
                .user
                .conditions
                .iter()
                .skip_while(|&&it| it != Condition::OtherKey);
            assert_eq!(named.count(), 1, "seed {seed}: {:?}", end.user.conditions);
        }
        rig.restart(1, KEY);
        rig.run_for(5.0);
        assert!(
            rig.ends
                .iter()
                .all(|it| it.line.condition() == Condition::Working)
        );
    }
}
