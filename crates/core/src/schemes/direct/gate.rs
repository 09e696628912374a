//! A gate: finds out, in words that the whole budget cannot change, whether the run is done.

use super::member::Member;
use super::rules::Rule;
use crate::bits::Bits;
use crate::links::Stopped;

impl Member<'_> {
    /// Whether every party has the protocol's last level, and the hashes of that level cancel.
    pub(super) async fn pass_gate(&mut self, gate: usize) -> Result<bool, Stopped> {
        let (plan, words) = (self.plan, self.plan.gate);
        let (parent, children) = (
            plan.gates.parent(gate, self.me),
            plan.gates.children(gate, self.me),
        );

        // Ready goes up, and the key comes down.
        for child in children.clone() {
            self.wires.until_ready(child).await?;
        }
        let key = match parent {
            Some(parent) => {
                self.wires.fill(parent, 1);
                words.read_key(self.wires.receive(parent, words.key).await?)
            }
            None => self.keys.draw(words.lanes()),
        };
        children
            .clone()
            .for_each(|child| _ = self.wires.send(child, words.key.code, &key));

        // Sums go up, each with a flag that all below have the level, and with a nonce.
        let level = self.levels.get(plan.chunks.count() as usize);
        let mut complete = level.is_some();
        let mut sum = level.map_or(Bits::zeros(key.len()), |level| {
            self.sum(level, |link, old| plan.checks.for_gate(link, &key, old))
        });
        let mut nonces = Vec::new();
        for child in children.clone() {
            let data = self
                .wires
                .receive(child, words.sums)
                .await?
                .unwrap_or_default();
            sum.add(&data);
            complete &= data.get(key.len());
            nonces.push(data.slice(key.len() + 1..words.sums.bits));
        }
        let done = match parent {
            Some(parent) => {
                let nonce = self.nonce();
                sum.push(complete);
                sum.append(&nonce);
                self.wires.send(parent, words.sums.code, &sum);
                self.wires.receive(parent, words.verdict).await? == Some(nonce)
            }
            None => complete && sum.count_ones() == 0,
        };

        // Done comes down as each child's own nonce. The other verdict is zeros.
        for (child, nonce) in children.zip(nonces) {
            let verdict = if done {
                nonce
            } else {
                Bits::zeros(words.verdict.bits)
            };
            self.wires.send(child, words.verdict.code, &verdict);
        }
        Ok(done)
    }

    /// Its first bit is 1, so that it is never the other verdict.
    fn nonce(&mut self) -> Bits {
        let (bits, mut nonce) = (self.plan.gate.verdict.bits, Bits::from_u64(1, 1));
        if self.plan.checks.rules.has(Rule::Nonce) {
            nonce.append(&self.keys.draw(bits.div_ceil(64)));
        }
        nonce.slice(0..bits)
    }
}
