//! One iteration, for its leader. The leader is a party too, with a perfect link to itself.

use super::repairs::Repair;
use super::slots::{Step, chunk_span};
use super::words::Verdict;
use super::{Member, Round};
use crate::bits::Bits;
use crate::links::Stopped;
use crate::model::{PartyId, Transcript};
use crate::schemes::seat::leader_of;

/// The stamp of the leader's top level and the hash set that came for it; `None` at height 0.
type Past = Option<(u64, Bits)>;

impl Member<'_> {
    pub(super) async fn lead(&mut self, round: &mut Round) -> Result<Verdict, Stopped> {
        let (format, height) = (self.plan.format, self.levels.height());

        // 1. Report.
        let own = format.report(height);
        let reports = self.gather(round, Step::Report, own).await?;
        let heights: Option<Vec<_>> =
            reports.map(|all| all.iter().map(|data| format.read_report(data)).collect());
        let level = heights
            .as_ref()
            .is_some_and(|all| all.iter().all(|&other| other == height));

        // 2. Request.
        let request = self.levels.top().filter(|_| level).map(|(stamp, _)| stamp);
        self.scatter(round, Step::Request, |_| format.request(request));

        // 3. Hand-over.
        let past = self.fetch_set(round, request).await?;

        // 4. Chunk.
        let runs = level && (height == 0 || past.is_some());
        let copies = if runs { self.relay(round).await? } else { None };
        self.scatter(round, Step::Close, |_| Bits::new());

        // 5. Digest.
        self.digest(round);
        let own = round.digest.clone();
        let digests = self.gather(round, Step::Digest, own).await?;
        let matched = digests
            .filter(|all| copies.is_some_and(|copies| self.all_match(round, all, &copies, &past)));

        // 6. Verdict.
        let verdicts = match (&matched, heights) {
            (Some(_), _) => vec![Verdict::Forward; format.parties],
            (None, None) => vec![Verdict::Stay; format.parties],
            (None, Some(_)) if level => vec![Verdict::Back; format.parties],
            (None, Some(heights)) => self.level_out(&heights),
        };
        let confirmed = matched.unwrap_or_default();
        self.scatter(round, Step::Verdict, |party| {
            let digest = confirmed.get(party.index()).cloned();
            format.verdict(verdicts[party.index()], &digest.unwrap_or_default())
        });
        for digest in &confirmed {
            let set = round.set.get_or_insert_default();
            set.append(&format.chain(digest));
        }
        Ok(verdicts[self.seat.me.index()])
    }

    /// Every party's word of a step, as long as the leader's `own`; `None` if any is erased.
    async fn gather(
        &mut self,
        round: &Round,
        step: Step,
        own: Bits,
    ) -> Result<Option<Vec<Bits>>, Stopped> {
        let mut words = Vec::with_capacity(self.plan.format.parties);
        for party in PartyId::all(self.plan.format.parties) {
            words.push(if party == self.seat.me {
                Some(own.clone())
            } else {
                self.receive(party, step.slot(round.iteration), own.len())
                    .await?
            });
        }
        Ok(words.into_iter().collect())
    }

    fn scatter(&mut self, round: &Round, step: Step, data: impl Fn(PartyId) -> Bits) {
        for party in PartyId::all(self.plan.format.parties).filter(|&party| party != round.leader) {
            self.send(party, step.slot(round.iteration), &data(party));
        }
    }

    async fn fetch_set(
        &mut self,
        round: &mut Round,
        request: Option<u64>,
    ) -> Result<Past, Stopped> {
        let Some(stamp) = request else {
            return Ok(None);
        };
        let giver = leader_of(stamp, self.plan.format.parties);
        if giver == self.seat.me {
            self.hand_over(round, request);
            return Ok(round.handed.clone());
        }
        let slot = Step::HandOver.slot(round.iteration);
        let set = self
            .receive(giver, slot, self.plan.format.set_bits())
            .await?;
        Ok(set.map(|set| (stamp, set)))
    }

    /// Relays the next chunk. Returns the leader's copy of each transcript, unless it is spoiled.
    async fn relay(&mut self, round: &mut Round) -> Result<Option<Vec<Transcript>>, Stopped> {
        let layout = self.plan.layout(self.levels.height());
        let copies = match &layout {
            Some(layout) => {
                layout
                    .lead(&mut self.seat, self.plan.code, chunk_span(round.iteration))
                    .await?
            }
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
        let format = self.plan.format;
        let past = past.as_ref().map(|(stamp, set)| (*stamp, set));
        let (now, height) = (round.iteration, self.levels.height());
        let mut all = PartyId::all(format.parties).zip(digests).zip(copies);
        all.all(|((party, digest), copy)| {
            let copy = format.leaders_copy(party, now, height, copy, past);
            let keys = format.keys(digest);
            !keys.words().contains(&0) && format.digest(&keys, &copy) == *digest
        })
    }

    /// The lowest parties stay and the others pop a level.
    fn level_out(&self, heights: &[u64]) -> Vec<Verdict> {
        let lowest = heights.iter().min();
        let verdict = |(party, height): (PartyId, &u64)| {
            let may_stay =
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
