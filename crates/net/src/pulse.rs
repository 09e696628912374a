//! Pulses: how parties on bare links tell slow work from a stall, and a stall from a death.
//!
//! Only their arrival counts, so no flip can change what they say. One pulse alone shows life, and
//! two close together show work: somewhere a party computes or moves the scheme's bytes.
//!
//! While there is work nobody is asked for life, so n² idle links cost nothing. A party that is gone
//! soon brings all work to an end.

use std::time::{Duration, Instant};

use baton_core::PartyId;
use baton_job::peers::Timeouts;
use serde::{Deserialize, Serialize};

/// A sign of life. Its length is even, so that [`LAST`] stands out.
pub(crate) const LIFE: &[u8] = &[0; 2];
/// A sign of work.
pub(crate) const WORK: &[u8] = &[0; 2 * LIFE.len()];
/// Says that a party has finished. Nothing follows it.
pub(crate) const LAST: &[u8] = &[0xff; 3];
/// How many of its 24 bits must come through.
const LAST_ONES: u32 = 18;

/// Watches one connection's pulses for the sign of a party that has finished.
///
/// Flips cannot make the count of bytes odd, and a cut in the middle of a pulse makes no ones.
#[derive(Debug, Default)]
pub struct Ending {
    odd: bool,
    tail: [u8; LAST.len()],
}

impl Ending {
    /// Takes the next bytes, and says whether all so far end in that sign.
    pub fn hear(&mut self, bytes: &[u8]) -> bool {
        self.odd ^= bytes.len() % 2 == 1;
        for &byte in &bytes[bytes.len().saturating_sub(LAST.len())..] {
            self.tail = [self.tail[1], self.tail[2], byte];
        }
        self.odd && self.tail.iter().map(|byte| byte.count_ones()).sum::<u32>() >= LAST_ONES
    }
}

/// How soon a host needs signs of work and of life, on a scale that fits each in a byte.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Pace {
    stall: u8,
    rest: u8,
}

impl Pace {
    const UNIT: Duration = Duration::from_micros(250);
    const STEPS_TO_DOUBLE: f64 = 4.0;

    pub(crate) fn of(timeouts: &Timeouts) -> Self {
        Self {
            stall: Self::step(stall(timeouts)),
            rest: Self::step(rest(timeouts)),
        }
    }

    /// Rounds down.
    fn step(time: Duration) -> u8 {
        (time.div_duration_f64(Self::UNIT).log2() * Self::STEPS_TO_DOUBLE) as u8
    }

    fn time(step: u8) -> Duration {
        Self::UNIT.mul_f64((f64::from(step) / Self::STEPS_TO_DOUBLE).exp2())
    }
}

/// The time without work that is a stall. It must come well before a wait is given up.
pub(crate) fn stall(timeouts: &Timeouts) -> Duration {
    timeouts.frame.min(timeouts.peer / 2)
}

fn rest(timeouts: &Timeouts) -> Duration {
    timeouts.peer / 4
}

/// What one party knows of the cluster's work, and when it must speak of its own.
#[derive(Debug)]
pub(crate) struct Pulse {
    own: Pace,
    /// The time without work that is a stall.
    pub(crate) stall: Duration,
    /// The longest that a party goes without a sign of life, once nobody works.
    pub(crate) rest: Duration,
    /// The share of a stall after which this party shows its work. It grows with the id, so that
    /// one party speaks for all that work.
    turn: f64,
    /// When any party was last known to work.
    active: Duration,
    /// When all were last shown work, by whomever.
    shown: Duration,
    /// This party has worked since.
    worked: bool,
}

impl Pulse {
    pub(crate) fn new(timeouts: &Timeouts, me: PartyId, parties: usize) -> Self {
        Self {
            own: Pace::of(timeouts),
            stall: stall(timeouts),
            rest: rest(timeouts),
            turn: (1.0 + me.index() as f64 / parties as f64) / 4.0,
            active: Duration::ZERO,
            shown: Duration::ZERO,
            worked: false,
        }
    }

    /// Keeps to another host's pace where that is the faster.
    pub(crate) fn keep_up(&mut self, theirs: Pace) {
        if theirs.stall < self.own.stall {
            self.stall = self.stall.min(Pace::time(theirs.stall));
        }
        if theirs.rest < self.own.rest {
            self.rest = self.rest.min(Pace::time(theirs.rest));
        }
    }

    /// This party computes or moves the scheme's bytes.
    pub(crate) fn work(&mut self, now: Duration) {
        (self.active, self.worked) = (now, true);
    }

    /// A sign of work has gone to all.
    pub(crate) fn shown(&mut self, now: Duration) {
        (self.active, self.shown, self.worked) = (now, now, false);
    }

    /// Whether this party must show all the others that it works.
    pub(crate) fn is_due(&self, now: Duration) -> bool {
        self.worked && now.saturating_sub(self.shown) >= self.stall.mul_f64(self.turn)
    }

    /// Whether this party must show life on a link where it last pulsed at `said`.
    pub(crate) fn owes_life(&self, said: Duration, now: Duration) -> bool {
        now.saturating_sub(said.max(self.shown)) >= self.rest
    }

    /// When any party was last known to work. No silence counts from before then.
    pub(crate) fn active(&self) -> Duration {
        self.active
    }

    pub(crate) fn is_stalled(&self, now: Duration) -> bool {
        now.saturating_sub(self.active) >= self.stall
    }
}

/// Listens to one peer's pulses.
#[derive(Debug, Default)]
pub(crate) struct Ear {
    /// The bytes of a pulse that is not yet whole.
    part: usize,
    last: Option<Instant>,
}

impl Ear {
    /// Says whether these bytes show work. Signs of life are a whole `rest` apart.
    pub(crate) fn hear(&mut self, bytes: usize, now: Instant, rest: Duration) -> bool {
        let pulses = (self.part + bytes) / LIFE.len();
        self.part = (self.part + bytes) % LIFE.len();
        if pulses == 0 {
            return false;
        }
        let last = self.last.replace(now);
        pulses > 1 || last.is_some_and(|last| now - last < rest / 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn pulse(id: usize) -> Pulse {
        Pulse::new(&Timeouts::default(), PartyId::new(id), 4)
    }

    #[test]
    fn work_is_told_from_life_however_its_bytes_are_cut() {
        for piece in 1..=WORK.len() {
            let (mut ear, start) = (Ear::default(), Instant::now());
            let mut shows_work = |sign: &[u8], seconds: u32| {
                let hear = |bytes: &[u8]| ear.hear(bytes.len(), start + seconds * SECOND, SECOND);
                sign.chunks(piece).map(hear).filter(|&work| work).count() > 0
            };
            let signs = [(LIFE, 0), (LIFE, 1), (WORK, 2), (LIFE, 3), (LAST, 4)];
            let heard = signs.map(|(sign, seconds)| shows_work(sign, seconds));
            assert_eq!(heard, [false, false, true, false, false], "{piece}");
        }
    }

    #[test]
    fn neither_flips_nor_a_cut_look_like_a_party_that_has_finished() {
        let ends = |bytes: &[u8]| Ending::default().hear(bytes);
        assert!(ends(&[WORK, LAST].concat()) && ends(&[0x7f, 0xf3, 0xef]));
        assert!(!ends(&[0xff; 4]) && !ends(&WORK[..3]));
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
    fn life_is_shown_only_when_nobody_has_worked_for_a_rest() {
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
        pulse.keep_up(Pace {
            stall: u8::MAX,
            rest: u8::MAX,
        });
        assert_eq!((pulse.stall, pulse.rest), (2 * SECOND, 30 * SECOND / 4));
        pulse.keep_up(pace(60 * SECOND, SECOND));
        assert!((0.42..=0.5).contains(&pulse.stall.as_secs_f64()));
        assert!((0.21..=0.25).contains(&pulse.rest.as_secs_f64()));
    }
}
