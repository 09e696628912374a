//! What the mesh asks of a kind of link.

use baton_core::{PartyId, Plan};
use baton_job::peers::Timeouts;

use super::Hub;
use crate::lane::Lane;
use crate::mesh::link::Find;
use crate::resume_point::ResumePoint;

/// The party without which a run cannot go on.
#[derive(Clone, Copy)]
pub(crate) enum Loss {
    Gone(PartyId),
    /// It has a new process, and had no journal.
    Restarted(PartyId),
}

/// The state of all of a party's links that only their kind understands.
pub(crate) trait Kind: Sized + Send + 'static {
    /// What to tell a user whose network seems to flip bits.
    const ADVICE: &str = "";
    /// What a position on such a link is.
    const FIND: Find;

    fn new(plan: &Plan, timeouts: &Timeouts, me: PartyId) -> Self;

    /// Forgets a peer, since another process has taken its place.
    fn reset(&mut self, id: PartyId);

    /// Takes note of where a peer stands, as its link resumes.
    fn on_resume(&mut self, _id: PartyId, _theirs: ResumePoint) {}

    /// Whether either end may still need the link to a peer.
    fn is_needed(hub: &Hub<Self>, id: PartyId) -> bool;

    /// Reads an open lane once, and says whether it has more to read.
    fn on_ready(hub: &mut Hub<Self>, id: PartyId, lane: Lane) -> bool;

    /// A connection is ready for what its lane carries.
    fn on_open(hub: &mut Hub<Self>, id: PartyId, lane: Lane);

    /// A connection has just been closed.
    fn on_drop(_hub: &mut Hub<Self>, _id: PartyId, _lane: Lane) {}

    /// Sends the signs of life that are due, and gives up on a peer that sends none.
    fn on_tick(hub: &mut Hub<Self>);

    /// This party gives up. The others will see it go too, so tell them whom to blame, if possible.
    fn on_abort(_hub: &mut Hub<Self>, _loss: Loss) {}

    /// Says goodbye, and stays for as long as a peer may ask for something again.
    fn close(hub: &mut Hub<Self>);
}
