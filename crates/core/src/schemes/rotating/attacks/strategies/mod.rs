//! One file for each adaptive adversary.

mod collide;
mod coordinator;
mod drain;
mod endgame;
mod launder;
mod mixed;
mod replay;
mod verdict;

use super::Strategy;
use crate::adversary::attack::Attack;

/// The strategy of `attack`, if it is adaptive.
pub(crate) fn strategy(attack: &Attack) -> Option<Box<dyn Strategy>> {
    Some(match attack {
        Attack::Coordinator => Box::new(coordinator::Coordinator),
        Attack::Verdict => Box::new(verdict::Splitter),
        Attack::Launder => Box::new(launder::Launder),
        Attack::Collide => Box::new(collide::Collide),
        Attack::Replay => Box::new(replay::Replay),
        Attack::Drain => Box::new(drain::Drain::default()),
        Attack::Endgame => Box::new(endgame::Endgame),
        Attack::Mixed => Box::new(mixed::Mixed::default()),
        Attack::None | Attack::Random | Attack::Burst | Attack::Isolate | Attack::Script(_) => {
            return None;
        }
    })
}
