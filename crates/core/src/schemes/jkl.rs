//! `jkl`: Jain, Kalai and Lewko's compiler. Party 1 leads one tree relay over the whole protocol.

use super::{Outcome, WHOLE_RUN, conclude};
use crate::{
    Bits, Links, PartyId,
    relay::{Seat, TreeLayout, tree},
};

const COORDINATOR: usize = 1;

/// The frames that `party` awaits on quiet links.
pub(super) fn frames(layout: &TreeLayout, party: PartyId) -> u64 {
    let shares = PartyId::all(layout.parties()).filter(|other| other.get() != COORDINATOR);
    shares
        .filter(|&other| party.get() == COORDINATOR || other == party)
        .map(|other| layout.turns(other).len() as u64)
        .sum()
}

pub(super) async fn run<L: Links>(
    layout: &TreeLayout,
    seat: &mut Seat<'_, L>,
) -> Result<Outcome, L::Error> {
    let coordinator: PartyId = PartyId::new(COORDINATOR);
    if seat.me != coordinator {
        let stayed: bool = tree::follow(layout, seat, coordinator, WHOLE_RUN).await?;
        return Ok(conclude(&mut seat.tape, stayed, 0));
    }
    let walked: tree::Walked = tree::lead(layout, seat, WHOLE_RUN).await?;
    for party in PartyId::all(layout.parties()).filter(|&party| party != coordinator) {
        seat.links.send(party, WHOLE_RUN.close, Bits::new());
    }
    Ok(conclude(
        &mut seat.tape,
        walked.transcripts.is_some(),
        walked.rewinds,
    ))
}
