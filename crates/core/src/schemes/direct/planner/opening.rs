//! The choice of the opening, and of gear 1 behind it.

use super::draft::{Aim, Draft, Goal};
use super::{Planner, STRENGTHS};
use crate::codes::ByteCode;
use crate::schemes::direct::ladder::{TOP_GEAR, rate_of};
use crate::schemes::options::Options;
use crate::schemes::planning::Design;

/// The noise that an opening is made for, if none is expected.
const QUIET_RATE: f64 = 1e-5;
/// An opening is made for so many times its rate, the first of these that is nearly free.
const MARGINS: [f64; 2] = [30.0, 10.0];
/// The share of its bytes that it pays to turn a sure failure at such a rate into a sure success.
const NEARLY_FREE: f64 = 0.04;

impl Planner {
    /// The opening and gear 1, which together keep to `bound` bytes. If only random noise is
    /// expected, the opening's spare iterations do not count against that.
    pub(super) fn first_two(
        &self,
        options: &Options,
        bound: u64,
        is_random: bool,
    ) -> Option<Vec<Option<Design>>> {
        let rate = options.expect_rate.unwrap_or(QUIET_RATE);
        let aim = Aim::Repairing(if is_random { u64::MAX } else { bound / 2 });
        let repairing = (self.expected_rate > 0.0).then(|| self.best(aim, rate, &STRENGTHS));
        let repairing = repairing.flatten();
        let opening = match self.opening(rate, repairing.as_ref()) {
            Some(opening) => self.strengthened(opening, rate),
            None => repairing?.0,
        };
        let spent = if is_random {
            opening.quiet_bytes
        } else {
            opening.most_bytes
        };
        self.before_main(opening, bound.saturating_sub(spent))
    }

    /// The same, unless `only` is cheaper, which is then the whole plan. Planner 2 chose so, and
    /// this still serves a rate that no later gear is stronger than.
    pub(super) fn opening_or(
        &self,
        options: &Options,
        bound: u64,
        only: Option<(Design, Draft)>,
    ) -> Option<Vec<Option<Design>>> {
        let opening = self.opening(options.expect_rate.unwrap_or(QUIET_RATE), only.as_ref());
        let first_two = opening.and_then(|opening| {
            let bound = bound.saturating_sub(opening.most_bytes);
            self.before_main(opening, bound)
        });
        first_two.or(only.map(|(design, _)| vec![Some(design)]))
    }

    /// The best opening without spare iterations, unless `rival` is cheaper at this rate.
    fn opening(&self, rate: f64, rival: Option<&(Design, Draft)>) -> Option<Design> {
        let (opening, draft) = self.best(Aim::Opening, rate, &STRENGTHS)?;
        let is_beaten = |(_, rival): &(Design, Draft)| {
            draft.clean * rival.mean_bytes() < opening.quiet_bytes as f64
        };
        (!rival.is_some_and(is_beaten)).then_some(opening)
    }

    /// Long words bear far more noise for a little more parity, and their failure costs the most.
    fn strengthened(&self, opening: Design, rate: f64) -> Design {
        let (quotas, code) = (self.quotas(&opening), ByteCode::single(opening.strength));
        let weaker = STRENGTHS.partition_point(|&strength| strength <= opening.strength);
        let worth_its_price = |rate: f64| {
            let goal = Goal::new(self, Aim::Opening, rate);
            let clean = goal.weigh(&quotas, code).map_or(0.0, |it| it.clean);
            let (stronger, draft) = self.best(Aim::Opening, rate, &STRENGTHS[weaker..])?;
            let dearest = (1.0 + NEARLY_FREE * (draft.clean - clean)) * opening.quiet_bytes as f64;
            (stronger.quiet_bytes as f64 <= dearest).then_some(stronger)
        };
        let rates = MARGINS.map(|margin| margin * rate).into_iter();
        let mut rates = rates.filter(|&it| it > 0.0 && Some(it) <= rate_of(TOP_GEAR));
        rates.find_map(worth_its_price).unwrap_or(opening)
    }

    fn before_main(&self, opening: Design, bound: u64) -> Option<Vec<Option<Design>>> {
        let (main, _) = self.best(Aim::Bound(bound), 0.0, &STRENGTHS)?;
        Some(vec![Some(opening), Some(main)])
    }
}
