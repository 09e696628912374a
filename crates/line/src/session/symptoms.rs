//! What the receiver sees of the kind of damage, which the sender's tuner cannot tell from losses.

use baton_line_format::Corrections;
use baton_line_format::cell::Symptoms;

/// So many missing bytes are no slip.
const DROPPED_BYTES: u64 = 16;

#[derive(Default)]
pub(crate) struct Examiner {
    /// The line bytes of the last cell.
    last_bytes: usize,
    /// Sums in which older cells count less.
    sent: f64,
    arrived: f64,
    lost: f64,
    garbled: f64,
    flips: f64,
    wrong_bytes: f64,
}

impl Examiner {
    /// A cell of `bytes` has come behind a `gap` of bytes, in which `lost` cells were sent. After
    /// wrong bytes it starts where it should, and this then returns true.
    pub(super) fn see(&mut self, bytes: usize, gap: usize, lost: u64, wrong: Corrections) -> bool {
        let is_garbled = lost > 0
            && [bytes, self.last_bytes]
                .iter()
                .any(|&it| lost.saturating_mul(it as u64) == gap as u64);
        (self.sent, self.arrived) = (
            0.97 * self.sent + 1.0 + lost as f64,
            0.97 * self.arrived + 1.0,
        );
        // A slip anywhere in a long run would hide that wrong bytes began it, but a dropped packet is plain.
        if lost == 1 || gap as u64 + DROPPED_BYTES <= lost.saturating_mul(bytes as u64) {
            self.lost = 0.9 * self.lost + 1.0;
            self.garbled = 0.9 * self.garbled + f64::from(is_garbled);
        }
        let kept = 0.97_f64.powi(wrong.bytes as i32);
        self.flips = kept * self.flips + wrong.flips as f64;
        self.wrong_bytes = kept * self.wrong_bytes + wrong.bytes as f64;
        self.last_bytes = bytes;
        is_garbled
    }

    /// The share of cells that have arrived lately.
    pub(crate) fn arrivals(&self) -> f64 {
        self.arrived / self.sent.max(1.0)
    }

    /// Nothing on a line that has done no damage.
    pub(super) fn symptoms(&self) -> Option<Symptoms> {
        (self.lost + self.flips > 0.0).then(|| Symptoms {
            garbled: (15.0 * self.garbled / self.lost.max(1.0)).round() as u8,
            clump: (4.0 * (self.flips / self.wrong_bytes.max(1.0) - 1.0))
                .round()
                .min(15.0) as u8,
        })
    }
}
