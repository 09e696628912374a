//! The search for a strength and quotas: estimates rank the choices, and real cuts decide.

use std::collections::BTreeMap;

use super::draft::{Aim, Draft, Goal, Sizing};
use super::odds::raised;
use crate::codes::ByteCode;
use crate::model::PartyId;
use crate::schemes::direct::cut::Quotas;

/// Keeps what a party buffers for a link small, and a step's bytes within their slots.
pub(super) const MAX_QUOTA: usize = 1 << 20;
/// The search ends after this many messages have been cut, or this many cuts, but makes a few.
const WORK: usize = 12_000_000;
const CUTS: std::ops::RangeInclusive<usize> = 8..=160;
/// The room that a quota leaves for bursts, in square roots of its number of words.
const SLACKS: [f64; 4] = [0.0, 1.0, 3.0, 7.0];

/// The lengths of the messages on one directed link, each with how often it occurs.
pub(super) type Usage = BTreeMap<(PartyId, PartyId), BTreeMap<usize, u64>>;

/// The protocol as words of one strength, before any is cut in two.
struct Load {
    code: ByteCode,
    /// For each used link, its bytes and its words.
    links: Vec<(u64, u64)>,
    bytes: u64,
    words: u64,
    heaviest: u64,
}

/// Quotas that aim at so many chunks.
#[derive(Clone, Copy)]
struct Choice<'a> {
    load: &'a Load,
    chunks: f64,
    slack: f64,
}

struct Found<'a> {
    choice: Choice<'a>,
    quotas: Quotas,
    draft: Draft,
}

impl Goal<'_> {
    /// The best plan that it finds among these strengths.
    pub(super) fn search(&self, strengths: &[usize]) -> Option<(Quotas, Draft)> {
        let loads: Vec<_> = strengths
            .iter()
            .map(|&strength| self.load(strength))
            .collect();
        let mut ranked = Vec::new();
        for load in &loads {
            for chunks in self.chunk_counts(load) {
                let choice = Choice {
                    load,
                    chunks: chunks as f64,
                    slack: 0.0,
                };
                ranked.extend(
                    self.draft(self.estimate(choice))
                        .map(|draft| (draft.score, choice)),
                );
            }
        }
        ranked.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));

        let work = self.job.schedule.messages().len() + self.job.parties.pow(2);
        let mut cuts = (WORK / work).clamp(*CUTS.start(), *CUTS.end());
        let mut best: Option<Found<'_>> = None;
        for (estimate, choice) in ranked {
            if best
                .as_ref()
                .is_some_and(|best| cuts == 0 || best.draft.score <= estimate)
            {
                break;
            }
            for slack in SLACKS {
                cuts = cuts.saturating_sub(1);
                let Some(found) = self.try_out(Choice { slack, ..choice }) else {
                    break;
                };
                let fits = found.draft.shape.chunks as f64 <= 1.1 * choice.chunks + 1.0;
                best = better(best, found);
                if fits {
                    break;
                }
            }
        }
        let mut best = best?;
        if self.job.chunk_bits.is_none() && best.draft.is_checked() {
            best = self.tighten(best);
        }
        Some((best.quotas, best.draft))
    }

    /// The last chunk is seldom full, so slightly other quotas may do better.
    fn tighten<'a>(&self, mut best: Found<'a>) -> Found<'a> {
        for change in [0.5, -0.5, 0.25, -0.25, 0.125, -0.125] {
            let chunks = (best.choice.chunks + change).max(1.0);
            let found = self.try_out(Choice {
                chunks,
                ..best.choice
            });
            if let Some(found) = found.filter(|found| found.draft.score < best.draft.score) {
                best = found;
            }
        }
        best
    }

    fn load(&self, strength: usize) -> Load {
        let code = ByteCode::single(strength);
        let link = |lengths: &BTreeMap<usize, u64>| {
            let bytes = lengths
                .iter()
                .map(|(&bits, count)| count * code.bytes(bits) as u64);
            (bytes.sum(), lengths.values().sum())
        };
        let links: Vec<(u64, u64)> = self.job.usage.values().map(link).collect();
        Load {
            code,
            bytes: links.iter().map(|link| link.0).sum(),
            words: links.iter().map(|link| link.1).sum(),
            heaviest: links.iter().map(|link| link.0).max().unwrap_or(0),
            links,
        }
    }

    /// Counts that grow by an eighth, and the nearest in which every party leads equally often.
    fn chunk_counts(&self, load: &Load) -> Vec<u64> {
        if let Some(bits) = self.job.chunk_bits {
            return vec![self.job.schedule.bits().div_ceil(bits)];
        }
        let (least, parties) = (
            load.heaviest.div_ceil(MAX_QUOTA as u64),
            self.job.parties as u64,
        );
        let most = match self.aim {
            Aim::Opening => 4 * least - 3,
            _ => least.max(load.heaviest / load.code.bytes(1) as u64),
        };
        let counts = std::iter::successors(Some(least), |count| Some(count + count.div_ceil(8)));
        let mut counts: Vec<_> = counts
            .take_while(|&count| count <= most)
            .flat_map(|count| [count, count.next_multiple_of(parties).min(most)])
            .collect();
        counts.sort_unstable();
        counts.dedup();
        counts
    }

    /// The shape if every quota were used up, which no real cut beats by much.
    fn estimate(&self, choice: Choice<'_>) -> Sizing {
        let (load, links) = (choice.load, choice.load.links.len() as u64);
        let quota = choice.quota(
            load.bytes as f64 / links as f64,
            load.words as f64 / links as f64,
        );
        let word = (load.bytes / load.words).min(quota as u64);
        let bytes = (quota * links as f64) as u64;
        let splits = if self.job.schedule.bits() > load.words {
            choice.chunks as u64 - 1
        } else {
            0
        };
        Sizing {
            strength: load.code.strength(),
            chunks: choice.chunks as u64,
            bytes,
            widest: (load.heaviest as f64 / choice.chunks) as usize,
            splits,
            clean: raised(
                self.survives(word as usize, load.code.strength()),
                bytes / word,
            ),
        }
    }

    fn try_out<'a>(&self, choice: Choice<'a>) -> Option<Found<'a>> {
        let links = self.job.usage.keys().zip(&choice.load.links);
        let quotas = Quotas::new(
            self.job.parties,
            links.map(|(&(from, to), &(bytes, words))| {
                (
                    from,
                    to,
                    (choice.quota(bytes as f64, words as f64).ceil() as usize).min(MAX_QUOTA),
                )
            }),
        );
        Some(Found {
            choice,
            draft: self.weigh(&quotas, choice.load.code)?,
            quotas,
        })
    }

    /// Cuts the protocol to these quotas.
    pub(super) fn weigh(&self, quotas: &Quotas, code: ByteCode) -> Option<Draft> {
        let limits = [self.job.chunk_bits.unwrap_or(u64::MAX), self.most_chunks()];
        let (mut parts, mut lengths) = (0_u64, BTreeMap::new());
        let chunks = quotas.cut(&self.job.schedule, code, limits, |_, word, bytes| {
            parts += u64::from(word.opens_round);
            if self.rate > 0.0 {
                *lengths.entry(bytes).or_insert(0_u64) += 1;
            }
        });
        let survival = |(bytes, count): (usize, u64)| {
            let each = self.survives(bytes, code.strength());
            raised(each, count / chunks)
                * (1.0 - (1.0 - each) * (count % chunks) as f64 / chunks as f64)
        };
        self.draft(Sizing {
            strength: code.strength(),
            chunks,
            bytes: quotas.all().map(|quota| quota as u64).sum(),
            widest: quotas.all().max().unwrap_or(0),
            splits: parts.saturating_sub(self.job.rounds),
            clean: lengths.into_iter().map(survival).product(),
        })
    }
}

impl Choice<'_> {
    /// For a link with so many bytes in so many words. A word that is cut in two needs its parity twice.
    fn quota(self, bytes: f64, words: f64) -> f64 {
        let (code, word) = (self.load.code, bytes / words);
        let (share, least) = (bytes / self.chunks, code.bytes(1) as f64);
        let piece = word.min(share) as usize;
        let parity = if word > least {
            (piece - code.capacity(piece) / 8) as f64
        } else {
            0.0
        };
        let cuts = (self.chunks - 1.0) / self.chunks;
        (share + cuts * parity + self.slack * (share * word.min(share)).sqrt()).max(least)
    }
}

fn better<'a>(best: Option<Found<'a>>, found: Found<'a>) -> Option<Found<'a>> {
    best.filter(|best| best.draft.score <= found.draft.score)
        .or(Some(found))
}
