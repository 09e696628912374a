//! One iteration, for a party that does not lead it.

use super::slots::{Step, chunk_span};
use super::words::Verdict;
use super::{Member, Round};
use crate::bits::Bits;
use crate::links::{Arrival, Stopped};

impl Member<'_> {
    pub(super) async fn follow(&mut self, round: &mut Round) -> Result<Verdict, Stopped> {
        let (format, leader, now) = (self.plan.format, round.leader, round.iteration);

        // 1. Report.
        let report = format.report(self.levels.height());
        self.send(leader, Step::Report.slot(now), &report);

        // 2. Request.
        let request = self
            .receive(leader, Step::Request.slot(now), format.number_bits)
            .await?;

        // 3. Hand-over. No bits make an empty frame.
        self.hand_over(round, request.and_then(|data| format.read_request(&data)));
        let (_, set) = round.handed.clone().unwrap_or_default();
        self.send(leader, Step::HandOver.slot(now), &set);

        // 4. Chunk. Without proof that the leader has closed it, the key below could come too early.
        let (span, layout) = (chunk_span(now), self.plan.layout(self.levels.height()));
        let (seat, code) = (&mut self.seat, self.plan.code);
        match &layout {
            Some(layout) => layout.follow(seat, code, leader, span).await?,
            None => seat.links.send(leader, span.close, Bits::new()),
        }
        if seat.links.receive(leader, span.close).await? != Arrival::Silence {
            round.transcript = self.transcript(layout.as_deref());
        }

        // 5. Digest.
        self.digest(round);
        self.send(leader, Step::Digest.slot(now), &round.digest);

        // 6. Verdict.
        let verdict = self
            .receive(leader, Step::Verdict.slot(now), format.verdict_bits())
            .await?;
        Ok(verdict.map_or(Verdict::Stay, |data| {
            format.read_verdict(&data, &round.digest)
        }))
    }
}
