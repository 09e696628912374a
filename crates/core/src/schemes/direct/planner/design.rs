//! From a draft to the design that a journal stores, and from a design to its gear.

use sha2::{Digest, Sha256};

use super::Planner;
use super::draft::{Aim, Draft, Goal, Sizing};
use super::search::MAX_QUOTA;
use crate::bits::Bits;
use crate::codes::{ByteCode, WordCode};
use crate::schemes::direct::checks::Checks;
use crate::schemes::direct::cut::{Chunks, Quotas};
use crate::schemes::direct::layout::Gear;
use crate::schemes::planning::Design;

impl Draft {
    pub(super) fn design(&self, quotas: &Quotas) -> Design {
        Design {
            strength: self.shape.strength,
            quotas: quotas.all().filter(|&quota| quota > 0).collect(),
            spare: self.spare,
            fan_out: self.gates.fan_out,
            lap: self.lap,
            chunks: self.shape.chunks,
            iterations: self.gates.last(),
            quiet_bytes: self.bytes_until(0),
            most_bytes: self.most_bytes(),
            security_bits: self.security_bits,
        }
    }
}

impl Planner {
    pub(super) fn quotas(&self, design: &Design) -> Quotas {
        let links = self.usage.keys().zip(&design.quotas);
        Quotas::new(self.parties, links.map(|(way, &it)| (way.0, way.1, it)))
    }

    fn unfold(&self, design: &Design) -> Option<(Quotas, Draft)> {
        let quotas = self.quotas(design);
        let shape = Sizing {
            strength: design.strength,
            chunks: design.chunks,
            bytes: quotas.all().map(|quota| quota as u64).sum(),
            widest: quotas.all().max()?,
            splits: 0,
            clean: 1.0,
        };
        let goal = Goal::new(self, Aim::Opening, 0.0);
        let draft = goal.complete(shape, design.spare, design.fan_out, design.lap)?;
        Some((quotas, draft))
    }

    /// Whether a stored design is one for this job.
    pub(super) fn accepts(&self, design: &Design) -> bool {
        let code = ByteCode::single(design.strength.min(WordCode::MAX_STRENGTH));
        let is_quota = |quota| (code.bytes(1)..=MAX_QUOTA).contains(quota);
        let limits = [self.chunk_bits.unwrap_or(u64::MAX), design.chunks];
        code.strength() == design.strength
            && design.quotas.len() == self.usage.len()
            && design.quotas.iter().all(is_quota)
            && (1..=4).contains(&design.fan_out)
            && [1, self.parties as u64].contains(&design.lap)
            && self.unfold(design).is_some_and(|(quotas, draft)| {
                draft.design(&quotas) == *design
                    && quotas.cut(&self.schedule, code, limits, |_, _, _| {}) == design.chunks
            })
    }

    pub(in crate::schemes::direct) fn gear(&self, number: usize, design: &Design) -> Option<Gear> {
        let (quotas, draft) = self.unfold(design)?;
        let numbers = [
            design.strength as u64,
            design.chunks,
            self.flips,
            design.quiet_bytes,
            design.most_bytes,
        ];
        let digest = Sha256::new_with_prefix(self.schedule.fingerprint())
            .chain_update(numbers.map(u64::to_le_bytes).as_flattened());
        let digest = Bits::from_bytes(&digest.finalize(), 64).read_u64(0, 64) ^ number as u64;
        let (code, most_bits) = (ByteCode::single(design.strength), self.chunk_bits);
        let stride = Checks::stride(draft.gate.lanes(), draft.shape.widest);
        let mut checks = Checks::new(self.links.clone(), stride, digest);
        checks.rules = self.rules;
        Some(Gear {
            parties: self.parties,
            code,
            chunks: Chunks::new(&self.schedule, &quotas, code, most_bits.unwrap_or(u64::MAX)),
            quotas,
            checks,
            is_checked: draft.is_checked(),
            iteration: draft.iteration,
            gate: draft.gate,
            fields: self.fields,
            gates: draft.gates,
        })
    }
}
