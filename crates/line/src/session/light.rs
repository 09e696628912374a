//! Which shapes of light cells each end may use, and the search for them among the bytes that arrive.

use baton_line_format::light::LightShape;

use crate::tuner::PROBING_STRENGTH;

/// A full cell follows so many light ones, or fewer while the tuner probes or a shape is being announced.
const RUN: u32 = 768;
const RUN_WHILE_PROBING: u32 = 64;
const RUN_WHILE_ANNOUNCING: u32 = 12;

/// The search ends after so many bytes without a cell, until a full one comes.
const PATIENCE_BYTES: usize = 64 << 10;

/// Each byte that arrives pays for this much decoding where no cell is expected, in bits times strength.
const EFFORT: usize = 1200;
const MOST_EFFORT: usize = 1000 * EFFORT;

/// The sender's side. A shape is used once a full cell that announced it has arrived.
#[derive(Default)]
pub(crate) struct Announcer {
    /// What every full cell says.
    pub(crate) announced: Option<LightShape>,
    usable: Option<LightShape>,
    /// The light cells since the last full one.
    pub(super) run: u32,
    pub(crate) is_probing: bool,
}

impl Announcer {
    /// The far end remembers two shapes, so a third waits until the second has arrived, unless the
    /// first is given up `at_once`.
    pub(crate) fn wish(&mut self, shape: Option<LightShape>, at_once: bool) {
        if at_once {
            self.usable = None;
        }
        if self.usable.is_none() || self.announced == self.usable {
            self.announced = shape;
        }
    }

    pub(super) fn arrived(&mut self, announced: Option<LightShape>) {
        if announced == self.announced {
            self.usable = announced;
        }
    }

    /// The shape of the next cell, if that may be light.
    pub(crate) fn next(&self) -> Option<LightShape> {
        self.usable.filter(|_| !self.needs_full())
    }

    /// Whether no light cell can go until an announcement has been answered.
    pub(crate) fn is_waiting(&self) -> bool {
        self.announced.is_some() && self.usable.is_none()
    }

    /// Whether a run of light cells has reached its end.
    pub(crate) fn needs_full(&self) -> bool {
        let is_weak = self
            .usable
            .is_some_and(|it| it.strength() < PROBING_STRENGTH);
        self.run
            >= if self.announced != self.usable {
                RUN_WHILE_ANNOUNCING
            } else if self.is_probing && is_weak {
                RUN_WHILE_PROBING
            } else {
                RUN
            }
    }
}

/// The receiver's side.
#[derive(Default)]
pub(super) struct Search {
    /// The latest shape that was announced, and the one before it until the latest is in use.
    shapes: [Option<LightShape>; 2],
    effort: usize,
}

impl Search {
    pub(super) fn announced(&mut self, shape: Option<LightShape>) {
        if shape != self.shapes[0] {
            self.shapes = [shape, shape.and(self.shapes[0])];
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.shapes[0].is_some()
    }

    /// Tries the words that end with the latest of `recent`, which is `since` bytes behind the last
    /// cell. `is_likely` judges a word before it is decoded.
    pub(super) fn find<T>(
        &mut self,
        recent: &[u8],
        since: usize,
        is_likely: impl Fn(LightShape, &[u8]) -> bool,
        decode: impl Fn(LightShape, &[u8]) -> Option<T>,
    ) -> Option<T> {
        self.effort = MOST_EFFORT.min(self.effort + EFFORT);
        for shape in self.shapes.into_iter().flatten() {
            let length = shape.length();
            if since > PATIENCE_BYTES || recent.len() < length {
                continue;
            }
            // Lost and added bytes move the next cell only a little, but a dropped packet anywhere.
            let (word, offset) = (&recent[recent.len() - length..], since % length);
            let is_near = offset.min(length - offset) <= (1 + since / length).min(6);
            let cost = 8 * length * (shape.strength() + 2) * shape.strength().min(1);
            if offset != 0 {
                // Flips may have hit the first bytes, so a near word needs no likely ones while effort is plenty.
                let is_spared = is_near && cost > 0 && self.effort >= MOST_EFFORT / 2;
                if self.effort < cost || !(is_spared || is_likely(shape, word)) {
                    continue;
                }
                self.effort -= cost;
            }
            if let Some(found) = decode(shape, word) {
                if self.shapes[0] == Some(shape) {
                    self.shapes[1] = None;
                }
                return Some(found);
            }
        }
        None
    }
}
