//! `rotating`: Lewko and Vitercik's compiler, with the repairs that `docs/paper.md` explains.

mod follower;
mod leader;
mod levels;
pub(crate) mod repairs;
pub(crate) mod slots;
pub(crate) mod words;

use super::{Iteration, Keys, Observer, Outcome, conclude, observer::tick};
use crate::{
    Bits, Links, PartyId,
    model::{Counts, Transcript},
    plan::Rotation,
    relay::{Layout, Seat},
};
use levels::{Level, Levels};
use slots::leader_of;
use words::{Text, Verdict};

/// One party between iterations.
struct Member<'a, 's, L> {
    plan: &'a Rotation,
    seat: &'a mut Seat<'s, L>,
    keys: Keys,
    levels: Levels,
}

/// One party's view of one iteration, filled in step by step.
struct Round {
    iteration: u64,
    leader: PartyId,
    /// The stamp and the set that this party handed over.
    handed: Option<(u64, Bits)>,
    refused: bool,
    /// `None` if the party spoiled the chunk.
    transcript: Option<Transcript>,
    digest: Bits,
    /// The new hash set, which only a leader makes.
    set: Option<Bits>,
}

pub(super) async fn run<L: Links>(
    plan: &Rotation,
    seat: &mut Seat<'_, L>,
    keys: Keys,
    observer: &mut dyn Observer,
) -> Result<Outcome, L::Error> {
    let party: PartyId = seat.me;
    let mut member: Member<'_, '_, L> = Member {
        plan,
        seat,
        keys,
        levels: Levels::default(),
    };
    let (mut rewinds, mut refusals): (u64, u64) = (0, 0);
    for iteration in 0..plan.iterations {
        let leader: PartyId = leader_of(iteration, plan.format.parties);
        let mut round: Round = Round {
            iteration,
            leader,
            handed: None,
            refused: false,
            transcript: None,
            digest: Bits::new(),
            set: None,
        };
        let verdict: Verdict = if leader == party {
            member.lead(&mut round).await?
        } else {
            member.follow(&mut round).await?
        };
        let rewound: bool = member.obey(verdict, &round);

        let height: u64 = member.levels.height();
        rewinds += u64::from(rewound);
        refusals += u64::from(round.refused);
        observer.iteration(&Iteration {
            party,
            number: iteration,
            leader,
            height,
            rewound,
            refused: round.refused,
        });
        tick(observer, party, iteration + 1, plan.iterations);
        #[cfg(test)]
        observer.audit(crate::verify::Audit {
            party,
            height,
            chain: plan.format.chain(&round.digest),
            transcript: round.transcript,
            set: round.set,
            handed: round.handed.map(|(stamp, _)| stamp),
        });
    }
    let confirmed: bool = member.levels.height() >= plan.chunks;
    Ok(Outcome {
        refusals,
        ..conclude(&mut member.seat.tape, confirmed, rewinds)
    })
}

impl<L: Links> Member<'_, '_, L> {
    /// Step 3, as the one who is asked. A request for another party's set is none of its business.
    fn hand_over(&mut self, round: &mut Round, request: Option<u64>) {
        if let Some(stamp) =
            request.filter(|&stamp| leader_of(stamp, self.plan.format.parties) == self.seat.me)
        {
            round.handed = self
                .levels
                .hand_over(stamp, self.plan.format.repairs)
                .map(|set| (stamp, set));
            round.refused = round.handed.is_none();
        }
    }

    /// The end of step 4. A padding chunk has no layout and an empty transcript.
    fn transcript(&mut self, layout: Option<&Layout>) -> Option<Transcript> {
        match layout {
            Some(layout) => self.seat.tape.transcript(layout.counts(self.seat.me)),
            None => Some(Transcript::default()),
        }
    }

    /// Step 5. The keys are drawn here, after both copies of the text are fixed.
    fn digest(&mut self, round: &mut Round) {
        let mut keys: Bits = Bits::new();
        (0..self.plan.format.lanes).for_each(|_| keys.push_u64(self.keys.draw(), 64));
        let text: Text<'_> = Text {
            iteration: round.iteration,
            height: self.levels.height(),
            transcript: round.transcript.as_ref(),
            handed: round.handed.as_ref().map(|(stamp, set)| (*stamp, set)),
            top: self.levels.top(),
        };
        round.digest = self
            .plan
            .format
            .digest(&keys, &self.plan.format.encode(&text));
    }

    /// The end of step 6. A party that spoiled the chunk refuses Forward. Returns whether it popped.
    fn obey(&mut self, verdict: Verdict, round: &Round) -> bool {
        if let (Verdict::Forward, Some(transcript)) = (verdict, &round.transcript) {
            let start: Counts = self.levels.end();
            self.levels.push(Level {
                stamp: round.iteration,
                chain: self.plan.format.chain(&round.digest),
                end: Counts {
                    said: start.said + transcript.said.len(),
                    heard: start.heard + transcript.heard.len(),
                },
                set: round.set.clone(),
                hand_overs: 0,
            });
        }
        let popped: bool = verdict == Verdict::Back && self.levels.pop();
        self.seat.tape.open(self.levels.end());
        popped
    }
}
