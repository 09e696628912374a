//! A gate: finds out, in words that the whole budget cannot change, whether the run is done, and
//! else in which gear it goes on.

use std::num::NonZeroUsize;

use super::member::Member;
use super::rules::Rule;
use crate::bits::Bits;
use crate::links::Stopped;

/// A gate's verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Done,
    /// Start again in this gear, unless the order is [`Order::go_on`]. No zeros would mean Done.
    Gear(NonZeroUsize),
    /// Neither. With one gear the run goes on. With several a party stops, since it cannot know in
    /// which gear the others are.
    Unknown,
}

impl Order {
    /// What means "go on" before the last gate of `gear`: its own number, or in the opening 1.
    pub(super) fn go_on(gear: usize) -> Self {
        Self::Gear(NonZeroUsize::new(gear).unwrap_or(NonZeroUsize::MIN))
    }
}

/// The flips that the parties have seen: in the whole run, and in this gate's keys and sums.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tally {
    pub(super) run: u64,
    pub(super) gate: u64,
}

impl Member<'_> {
    /// It is Done if every party has the protocol's last level, and the hashes of that level cancel.
    /// Otherwise the root asks `choose`.
    pub(super) async fn pass_gate(
        &mut self,
        gate: usize,
        choose: impl FnOnce(Tally) -> Order,
    ) -> Result<Order, Stopped> {
        let (plan, words, fields) = (self.plan, self.plan.gate, self.plan.fields);
        let (parent, children) = (
            plan.gates.parent(gate, self.me),
            plan.gates.children(gate, self.me),
        );
        let seen_before = self.wires.seen.flips;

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

        // Sums go up, each with a flag that all below have the level, a nonce and the tally.
        let level = self.levels.get(plan.chunks.count() as usize);
        let mut complete = level.is_some();
        let mut sum = level.map_or(Bits::zeros(key.len()), |level| {
            self.sum(level, |link, old| plan.checks.for_gate(link, &key, old))
        });
        let (mut nonces, mut tally) = (Vec::new(), Tally { run: 0, gate: 0 });
        let counts = key.len() + 1 + fields.nonce_bits;
        for child in children.clone() {
            let data = self.wires.receive(child, words.sums).await?;
            let data = data.unwrap_or_default();
            sum.add(&data);
            complete &= data.get(key.len());
            nonces.push(data.slice(key.len() + 1..counts));
            tally.run += data.read_u64(counts, fields.count_bits);
            tally.gate += data.read_u64(counts + fields.count_bits, fields.count_bits);
        }
        tally.run += self.wires.seen.flips;
        tally.gate += self.wires.seen.flips - seen_before;
        // A party whose nonce was erased can be told no gear, so all stop with it.
        let is_cut_off = fields.count_bits > 0 && nonces.iter().any(|nonce| !nonce.get(0));
        let order = match parent {
            Some(parent) => {
                let nonce = self.nonce();
                sum.push(complete);
                sum.append(&if is_cut_off {
                    Bits::zeros(nonce.len())
                } else {
                    nonce.clone()
                });
                for count in [tally.run, tally.gate] {
                    sum.push_u64(count.min((1 << fields.count_bits) - 1), fields.count_bits);
                }
                self.wires.send(parent, words.sums.code, &sum);
                let verdict = self.wires.receive(parent, words.verdict).await?;
                let order = verdict.map(|data| self.read_order(&data, &nonce));
                if order == Some(None) && !is_cut_off {
                    self.wires.blame(parent);
                }
                order.flatten().unwrap_or(Order::Unknown)
            }
            None if complete && sum.count_ones() == 0 => Order::Done,
            None if is_cut_off => Order::Unknown,
            None => choose(tally),
        };

        // The verdict comes down, in each child's own nonce.
        for (child, nonce) in children.zip(nonces) {
            let verdict = self.order_data(order, &nonce);
            self.wires.send(child, words.verdict.code, &verdict);
        }
        Ok(order)
    }

    /// Done is the nonce, and a gear is the nonce after that many zeros. Unknown has one zero more
    /// than the top gear, or with one gear nothing but zeros.
    fn order_data(&self, order: Order, nonce: &Bits) -> Bits {
        let bits = self.plan.gate.verdict.bits;
        let mut data = Bits::zeros(match order {
            Order::Done => 0,
            Order::Gear(gear) => gear.get(),
            Order::Unknown if bits > nonce.len() => bits - nonce.len(),
            Order::Unknown => bits,
        });
        data.append(nonce);
        data.slice(0..bits)
    }

    fn read_order(&self, data: &Bits, nonce: &Bits) -> Option<Order> {
        let room = data.len() - nonce.len();
        let order = match (0..=room).find(|&at| data.get(at)).map(NonZeroUsize::new) {
            Some(None) => Order::Done,
            Some(Some(gear)) if gear.get() < room => Order::Gear(gear),
            _ => Order::Unknown,
        };
        let is_unbound = order != Order::Done && !self.plan.checks.rules.has(Rule::NonceInShift);
        (is_unbound || *data == self.order_data(order, nonce)).then_some(order)
    }

    /// Its first bit is 1, so that the zeros before it can be counted.
    fn nonce(&mut self) -> Bits {
        let (bits, mut nonce) = (self.plan.fields.nonce_bits, Bits::from_u64(1, 1));
        if self.plan.checks.rules.has(Rule::Nonce) {
            nonce.append(&self.keys.draw(bits.div_ceil(64)));
        }
        nonce.slice(0..bits)
    }
}
