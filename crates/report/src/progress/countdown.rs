//! Turns estimates that waver into a time left that falls.

/// An estimate is a real setback once it is over this many times the time shown, plus [`SLACK`].
const SETBACK: f64 = 1.5;
/// In seconds.
const SLACK: f64 = 5.0;

#[derive(Debug, Default)]
pub(super) struct Countdown {
    /// The seconds last shown, and when.
    shown: Option<(f64, f64)>,
}

impl Countdown {
    /// The seconds to show. Below the estimate they fall more slowly, so that both end together.
    pub(super) fn follow(&mut self, estimate: f64, now: f64) -> f64 {
        let left = match self.shown {
            Some((shown, then)) if estimate <= SETBACK * shown + SLACK => {
                estimate.min(shown * estimate / (estimate + now - then).max(f64::EPSILON))
            }
            _ => estimate,
        };
        self.shown = Some((left, now));
        left
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown<const N: usize>(estimates: [f64; N], every: f64) -> [f64; N] {
        let mut countdown = Countdown::default();
        std::array::from_fn(|at| countdown.follow(estimates[at], at as f64 * every))
    }

    #[test]
    fn estimates_that_saw_are_shown_falling() {
        let shown = shown([11.0, 6.0, 11.0, 6.0, 0.0], 5.0);
        assert!(shown.is_sorted_by(|a, b| a > b), "{shown:?}");
        assert!(shown[3] > 1.0 && shown[4] == 0.0, "{shown:?}");
    }

    #[test]
    fn right_estimates_and_real_setbacks_are_shown_as_they_are() {
        let estimates = [20.0, 15.0, 10.0, 600.0, 595.0];
        assert_eq!(shown(estimates, 5.0), estimates);
    }
}
