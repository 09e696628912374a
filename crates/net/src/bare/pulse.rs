//! Pulses: how parties on bare links tell slow work from a stall, and a stall from a death.
//!
//! Only their arrival counts, so no flip can change what they say. One pulse alone shows life, and
//! two close together show work: somewhere a party computes or moves the scheme's bytes.
//!
//! While there is work nobody is asked for life, so n² idle links cost nothing. A party that is gone
//! soon brings all work to an end.

use std::time::Duration;

use baton_core::PartyId;
use baton_job::peers::Timeouts;
use tokio::time::Instant;

use crate::handshake::Pace;

/// A sign of life.
pub(super) const LIFE: &[u8] = &[0; 2];
/// A sign of work.
pub(super) const WORK: &[u8] = &[0; 2 * LIFE.len()];
/// Says that a party has finished, by making the count of bytes odd. Nothing follows it.
pub(super) const LAST: &[u8] = &[0];

/// What one party knows of the cluster's work, and when it must speak of its own.
#[derive(Debug)]
pub(super) struct Activity {
    /// The time without work that is a stall.
    pub(super) stall: Duration,
    /// The longest that a party goes without a sign of life, once nobody works.
    pub(super) life_interval: Duration,
    /// The share of a stall after which this party shows its work. It grows with the id, so that
    /// one party speaks for all that work.
    turn: f64,
    /// When any party was last known to work.
    last_work: Duration,
    /// When all were last shown work, by whomever.
    shown: Duration,
    /// This party has worked since.
    worked: bool,
}

impl Activity {
    pub(super) fn new(timeouts: &Timeouts, me: PartyId, parties: usize) -> Self {
        let [stall, life_interval] = Pace::times(timeouts);
        Self {
            stall,
            life_interval,
            turn: (1.0 + me.index() as f64 / parties as f64) / 4.0,
            last_work: Duration::ZERO,
            shown: Duration::ZERO,
            worked: false,
        }
    }

    /// Keeps to another host's pace where that is the faster.
    pub(super) fn keep_up(&mut self, theirs: Pace) {
        [self.stall, self.life_interval] = theirs.faster([self.stall, self.life_interval]);
    }

    /// A party that misses three signs of life in a row is the likely cause of another's failure.
    pub(super) fn long_silence(&self) -> Duration {
        3 * self.life_interval
    }

    /// This party computes or moves the scheme's bytes.
    pub(super) fn work(&mut self, now: Duration) {
        (self.last_work, self.worked) = (now, true);
    }

    /// A sign of work has gone to all.
    pub(super) fn shown(&mut self, now: Duration) {
        (self.last_work, self.shown, self.worked) = (now, now, false);
    }

    /// Whether this party must show all the others that it works.
    pub(super) fn is_due(&self, now: Duration) -> bool {
        self.worked && now.saturating_sub(self.shown) >= self.stall.mul_f64(self.turn)
    }

    /// Whether this party must show life on a link where it last pulsed at `said`.
    pub(super) fn owes_life(&self, said: Duration, now: Duration) -> bool {
        now.saturating_sub(said.max(self.shown)) >= self.life_interval
    }

    /// When any party was last known to work. No silence counts from before then.
    pub(super) fn last_work(&self) -> Duration {
        self.last_work
    }

    pub(super) fn is_stalled(&self, now: Duration) -> bool {
        now.saturating_sub(self.last_work) >= self.stall
    }

    /// Whether even a stall has brought no work, which no flips can cause.
    pub(super) fn is_stuck(&self, now: Duration) -> bool {
        self.is_stalled(now.saturating_sub(self.life_interval / 2))
    }
}

/// Listens to one peer's pulses.
#[derive(Debug, Default)]
pub(super) struct WorkDetector {
    /// The bytes of a pulse that is not yet whole.
    part: usize,
    last: Option<Instant>,
}

impl WorkDetector {
    /// Whether the bytes so far end in [`LAST`], or else in the middle of a pulse.
    pub(super) fn has_ended(&self) -> bool {
        self.part > 0
    }

    /// Says whether these bytes show work. Signs of life are a whole `interval` apart.
    pub(super) fn hear(&mut self, bytes: usize, now: Instant, interval: Duration) -> bool {
        let pulses = (self.part + bytes) / LIFE.len();
        self.part = (self.part + bytes) % LIFE.len();
        if pulses == 0 {
            return false;
        }
        let last = self.last.replace(now);
        pulses > 1 || last.is_some_and(|last| now - last < interval / 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn pulse(id: usize) -> Activity {
        Activity::new(&Timeouts::default(), PartyId::new(id), 4)
    }

    #[test]
    fn work_is_told_from_life_however_its_bytes_are_cut() {
        for piece in 1..=WORK.len() {
            let (mut detector, start) = (WorkDetector::default(), Instant::now());
            let mut shows_work = |sign: &[u8], seconds: u32| {
                let hear =
                    |bytes: &[u8]| detector.hear(bytes.len(), start + seconds * SECOND, SECOND);
                sign.chunks(piece).map(hear).filter(|&work| work).count() > 0
            };
            let signs = [(LIFE, 0), (LIFE, 1), (WORK, 2), (LIFE, 3), (LAST, 4)];
            let heard = signs.map(|(sign, seconds)| shows_work(sign, seconds));
            assert_eq!(heard, [false, false, true, false, false], "{piece}");
        }
    }

    #[test]
    fn the_rest_of_a_pulse_takes_back_what_looked_like_the_last() {
        let mut detector = WorkDetector::default();
        let ends = [WORK.len(), 3, 1, LAST.len()].map(|bytes| {
            detector.hear(bytes, Instant::now(), SECOND);
            detector.has_ended()
        });
        assert_eq!(ends, [false, true, false, true]);
    }

    #[test]
    fn the_lowest_id_that_works_speaks_for_all_well_before_a_stall() {
        let [mut first, mut last] = [1, 4].map(pulse);
        assert!(!first.is_due(SECOND));
        first.work(Duration::ZERO);
        last.work(Duration::ZERO);
        assert!(first.is_due(SECOND / 2) && !last.is_due(SECOND / 2) && last.is_due(SECOND));
        last.shown(SECOND / 2);
        assert!(!last.is_due(9 * SECOND));
        assert!(!last.is_stalled(2 * SECOND) && last.is_stalled(5 * SECOND / 2));
    }

    #[test]
    fn life_is_shown_only_when_nobody_has_worked_for_an_interval() {
        let (mut pulse, said) = (pulse(2), Duration::ZERO);
        pulse.shown(20 * SECOND);
        assert!(!pulse.owes_life(said, 27 * SECOND) && pulse.owes_life(said, 28 * SECOND));
        assert!(!pulse.owes_life(28 * SECOND, 35 * SECOND));
    }

    #[test]
    fn only_a_faster_pace_is_taken_over() {
        let pace = |frame: Duration, peer: Duration| {
            Pace::of(&Timeouts {
                frame,
                peer,
                ..Timeouts::default()
            })
        };
        let mut pulse = pulse(1);
        pulse.keep_up(pace(2 * SECOND, 30 * SECOND));
        pulse.keep_up(Pace([u8::MAX; 2]));
        assert_eq!(
            (pulse.stall, pulse.life_interval),
            (2 * SECOND, 30 * SECOND / 4)
        );
        pulse.keep_up(pace(60 * SECOND, SECOND));
        assert!((0.42..=0.5).contains(&pulse.stall.as_secs_f64()));
        assert!((0.21..=0.25).contains(&pulse.life_interval.as_secs_f64()));
    }
}
