//! Says why a line does not work, from what comes in place of answers.

use std::time::Duration;

/// A verdict needs so many timeouts, and so long.
const TIMEOUTS: u32 = 4;
const PATIENCE: Duration = Duration::from_secs(2);

/// A stranger's hello counts for this long, since hellos are rare and noise may take some.
const STRANGER_LASTS: Duration = Duration::from_secs(30);

const LATELY: usize = 8192;

/// How a line is doing. An idle line keeps its condition, since nothing is asked of the far end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    /// There is no verdict yet.
    #[default]
    Starting,
    /// The ends have met, and no answer is long overdue.
    Working,
    /// No answer comes.
    Silence,
    /// Bytes come, but they are no cells. The baud rates may differ.
    Junk,
    /// Only this end's own cells come back.
    Echo,
    /// The far end has another key.
    OtherKey,
    /// The far end speaks this version of the format.
    OtherVersion(u8),
}

#[derive(Default)]
pub(crate) struct Diagnosis {
    pub(crate) condition: Condition,
    /// What the latest hello of a stranger showed, and when it came.
    stranger: Option<(Condition, Duration)>,
    evidence: Evidence,
    /// Up to [`LATELY`] of the latest bytes, and those of them that were cells.
    lately: [usize; 2],
}

/// What has come since the first timeout, or since the last verdict.
#[derive(Default)]
struct Evidence {
    since: Duration,
    timeouts: u32,
    bytes: usize,
    /// Those of the bytes that were cells.
    cell_bytes: usize,
    echoed: bool,
}

impl Diagnosis {
    pub(crate) fn heard_bytes(&mut self, count: usize) {
        self.lately[0] += count.min(LATELY);
        if self.lately[0] > LATELY {
            self.lately = self.lately.map(|it| it / 2);
        }
        self.evidence.bytes = self.evidence.bytes.saturating_add(count);
    }

    pub(crate) fn heard_cell(&mut self, bytes: usize, own: bool) {
        self.lately[1] += bytes;
        self.evidence.cell_bytes = self.evidence.cell_bytes.saturating_add(bytes);
        self.evidence.echoed |= own;
    }

    /// Anyone can forge such a hello, so it says nothing against a line that works, and only a
    /// verdict turns one stranger into another.
    pub(crate) fn heard_stranger(&mut self, now: Duration, condition: Condition) {
        self.stranger = Some((condition, now));
        use Condition::{OtherKey, OtherVersion, Working};
        if !matches!(self.condition, Working | OtherKey | OtherVersion(_)) {
            self.condition = condition;
        }
    }

    /// Whether most of the latest bytes were no cells.
    pub(crate) fn is_noisy(&self) -> bool {
        let [bytes, cell_bytes] = self.lately;
        bytes > 2 * cell_bytes + 64
    }

    pub(crate) fn suspects_stranger(&self) -> bool {
        self.stranger.is_some()
    }

    pub(crate) fn answered(&mut self) {
        (self.stranger, self.evidence) = Default::default();
        self.condition = Condition::Working;
    }

    pub(crate) fn timed_out(&mut self, now: Duration) {
        if self.evidence.timeouts == 0 {
            self.begin(now);
            return;
        }
        self.evidence.timeouts += 1;
        let evidence = &self.evidence;
        let verdict = self
            .stranger
            .map(|it| it.0)
            .unwrap_or(match evidence.echoed {
                _ if evidence.bytes / 2 > evidence.cell_bytes => Condition::Junk,
                true => Condition::Echo,
                false => Condition::Silence,
            });
        if evidence.timeouts >= TIMEOUTS && now >= evidence.since + PATIENCE {
            self.condition = verdict;
            self.stranger.take_if(|it| it.1 + STRANGER_LASTS < now);
            self.begin(now);
        } else if self.condition == Condition::Silence {
            self.condition = verdict;
        }
    }

    fn begin(&mut self, now: Duration) {
        self.evidence = Evidence {
            since: now,
            timeouts: 1,
            ..Evidence::default()
        };
    }
}
