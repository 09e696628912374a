//! One iteration, for its leader. The leader is a party too, with a perfect link to itself.

use std::sync::Arc;

use super::{
    Member, Round,
    repairs::Repair,
    slots::{Step, chunk_span, leader_of},
    words::{Format, Verdict},
};
use crate::{Bits, Links, PartyId, model::Transcript, relay::Layout};

/// The stamp of the leader's top level and the hash set that came for it; `None` at height 0.
type Past = Option<(u64, Bits)>;

impl<L: Links> Member<'_, '_, L> {
    pub(super) async fn lead(&mut self, round: &mut Round) -> Result<Verdict, L::Error> {
        let (format, height): (Format, u64) = (self.plan.format, self.levels.height());

        // 1. Report.
        let reports: Option<Vec<Bits>> = self
            .gather(round, Step::Report, format.report(height))
            .await?;
        let heights: Option<Vec<u64>> =
            reports.map(|all| all.iter().map(|data| format.read_report(data)).collect());
        let level: bool = heights
            .as_ref()
            .is_some_and(|all| all.iter().all(|&other| other == height));

        // 2. Request.
        let request: Option<u64> = self.levels.top().filter(|_| level).map(|(stamp, _)| stamp);
        self.scatter(round, Step::Request, |_| format.request(request));

        // 3. Hand-over.
        let past: Past = self.fetch_set(round, request).await?;

        // 4. Chunk.
        let runs: bool = level && (height == 0 || past.is_some());
        let copies: Option<Vec<Transcript>> = if runs { self.relay(round).await? } else { None };
        self.scatter(round, Step::Close, |_| Bits::new());

        // 5. Digest.
        self.digest(round);
        let digests: Option<Vec<Bits>> = self
            .gather(round, Step::Digest, round.digest.clone())
            .await?;
        let matched: Option<Vec<Bits>> = digests
            .filter(|all| copies.is_some_and(|copies| self.all_match(round, all, &copies, &past)));

        // 6. Verdict.
        let verdicts: Vec<Verdict> = match (&matched, heights) {
            (Some(_), _) => vec![Verdict::Forward; format.parties],
            (None, None) => vec![Verdict::Stay; format.parties],
            (None, Some(_)) if level => vec![Verdict::Back; format.parties],
            (None, Some(heights)) => self.level_out(&heights),
        };
        self.scatter(round, Step::Verdict, |party| {
            format.verdict(
                verdicts[party.index()],
                matched
                    .as_ref()
                    .map_or(&Bits::new(), |all| &all[party.index()]),
            )
        });
        round.set = matched.map(|all| {
            let mut set: Bits = Bits::new();
            all.iter()
                .for_each(|digest| set.append(&format.chain(digest)));
            set
        });
        Ok(verdicts[self.seat.me.index()])
    }

    /// Every party's word of a step, as long as the leader's `own`; `None` if any is erased.
    async fn gather(
        &mut self,
        round: &Round,
        step: Step,
        own: Bits,
    ) -> Result<Option<Vec<Bits>>, L::Error> {
        let mut words: Vec<Option<Bits>> = Vec::with_capacity(self.plan.format.parties);
        for party in PartyId::all(self.plan.format.parties) {
            words.push(if party == self.seat.me {
                Some(own.clone())
            } else {
                self.seat
                    .receive_word(party, step.slot(round.iteration), own.len())
                    .await?
            });
        }
        Ok(words.into_iter().collect())
    }

    fn scatter(&mut self, round: &Round, step: Step, data: impl Fn(PartyId) -> Bits) {
        for party in PartyId::all(self.plan.format.parties).filter(|&party| party != round.leader) {
            self.seat
                .send_word(party, step.slot(round.iteration), &data(party));
        }
    }

    async fn fetch_set(
        &mut self,
        round: &mut Round,
        request: Option<u64>,
    ) -> Result<Past, L::Error> {
        let Some(stamp) = request else {
            return Ok(None);
        };
        let giver: PartyId = leader_of(stamp, self.plan.format.parties);
        if giver == self.seat.me {
            self.hand_over(round, request);
            return Ok(round.handed.clone());
        }
        let set: Option<Bits> = self
            .seat
            .receive_word(
                giver,
                Step::HandOver.slot(round.iteration),
                self.plan.format.set_bits(),
            )
            .await?;
        Ok(set.map(|set| (stamp, set)))
    }

    /// Relays the next chunk. Returns the leader's copy of each transcript, unless it is spoiled.
    async fn relay(&mut self, round: &mut Round) -> Result<Option<Vec<Transcript>>, L::Error> {
        let layout: Option<Arc<Layout>> = self.plan.layout(self.levels.height());
        let copies: Option<Vec<Transcript>> = match &layout {
            Some(layout) => layout.lead(self.seat, chunk_span(round.iteration)).await?,
            None => Some(vec![Transcript::default(); self.plan.format.parties]),
        };
        round.transcript = self.transcript(layout.as_deref());
        Ok(copies.filter(|_| round.transcript.is_some()))
    }

    /// Hashes the leader's copy of each party's text under that party's keys.
    ///
    /// No party draws the key zero, which is what a link that is stuck at zero would deliver.
    fn all_match(
        &self,
        round: &Round,
        digests: &[Bits],
        copies: &[Transcript],
        past: &Past,
    ) -> bool {
        let format: Format = self.plan.format;
        let past: Option<(u64, &Bits)> = past.as_ref().map(|(stamp, set)| (*stamp, set));
        PartyId::all(format.parties)
            .zip(digests)
            .all(|(party, digest)| {
                let copy: Vec<u64> = format.leaders_copy(
                    party,
                    round.iteration,
                    self.levels.height(),
                    &copies[party.index()],
                    past,
                );
                let keys: Bits = format.keys(digest);
                !keys.words().contains(&0) && format.digest(&keys, &copy) == *digest
            })
    }

    /// The lowest parties stay and the others pop a level.
    fn level_out(&self, heights: &[u64]) -> Vec<Verdict> {
        let lowest: Option<&u64> = heights.iter().min();
        let verdict = |(party, height): (PartyId, &u64)| {
            let may_stay: bool =
                party == self.seat.me || self.plan.format.repairs.has(Repair::LowestStay);
            if may_stay && Some(height) == lowest {
                Verdict::Stay
            } else {
                Verdict::Back
            }
        };
        PartyId::all(heights.len())
            .zip(heights)
            .map(verdict)
            .collect()
    }
}
