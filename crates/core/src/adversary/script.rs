//! `script:FILE`: an exact list of flips, as `--record` writes it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

use super::{Adversary, Frame};
use crate::links::Slot;
use crate::model::PartyId;
use crate::setting::{LATEST_PLANNER, SettingError};

/// The bits to flip in each frame.
///
/// As text it has a line for each frame: sender, receiver, slot, and the places of the bits from 0.
/// A `#` starts a comment. Under `direct` the slots are those of planner 1, unless a line such as
/// `# planner 3` names another.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Script {
    frames: BTreeMap<(Slot, PartyId, PartyId), Vec<usize>>,
    /// The number after [`PLANNER`].
    pub(crate) planner: Option<u8>,
}

const PLANNER: &str = "# planner ";

impl Script {
    pub(crate) fn add(&mut self, from: PartyId, to: PartyId, slot: Slot, flips: Vec<usize>) {
        self.frames
            .entry((slot, from, to))
            .or_default()
            .extend(flips);
    }

    pub(crate) fn flips(&self) -> u64 {
        self.frames.values().map(|flips| flips.len() as u64).sum()
    }

    /// A copy, unless the run could not replay all of it.
    pub(crate) fn checked(
        &self,
        parties: usize,
        budget: Option<u64>,
    ) -> Result<Self, SettingError> {
        let mut frames = self.frames.keys();
        if let Some((_, from, to)) = frames.find(|(_, from, to)| from.max(to).get() > parties) {
            return Err(SettingError::new(format!(
                "the script flips bits from party {from} to {to}, but there are {parties} parties; give the job that it was recorded for"
            )));
        }
        let flips = self.flips();
        match budget {
            Some(budget) if budget < flips => Err(SettingError::new(format!(
                "the script has {flips} flips, but the budget is {budget}; add --budget {flips} or --budget unlimited"
            ))),
            _ => Ok(self.clone()),
        }
    }
}

/// A script for bare streams. These have a slot for each byte, and may come in any pieces.
#[derive(Default)]
pub(crate) struct ByteScript(BTreeSet<(PartyId, PartyId, Slot, usize)>);

impl ByteScript {
    /// `flips` count from the byte of `slot` on.
    pub(crate) fn add(&mut self, from: PartyId, to: PartyId, slot: Slot, flips: &[usize]) {
        let places = flips.iter().map(|&at| place(true, from, to, slot, at));
        (self.0).extend(places.map(|(slot, from, to, bit)| (from, to, slot, bit)));
    }
}

/// The flips of a script that have not been made yet.
#[derive(Default)]
pub(crate) struct Unmade {
    flips: BTreeSet<(Slot, PartyId, PartyId, usize)>,
    /// Each byte has a slot of its own.
    is_bare: bool,
}

impl Unmade {
    pub(crate) fn new(script: &Script, is_bare: bool) -> Self {
        let flips = script.frames.iter().flat_map(|(&(slot, from, to), flips)| {
            flips
                .iter()
                .map(move |&at| place(is_bare, from, to, slot, at))
        });
        Self {
            flips: flips.collect(),
            is_bare,
        }
    }

    pub(crate) fn strike_off(&mut self, from: PartyId, to: PartyId, slot: Slot, at: usize) {
        self.flips.remove(&place(self.is_bare, from, to, slot, at));
    }

    /// Says how many there are, if any, and names the first.
    pub(crate) fn warning(&self) -> Option<String> {
        let (Slot(slot), from, to, at) = self.flips.first()?;
        Some(format!(
            "{} of the script's flips met no bit: the run has no bit {at} in slot {slot} from party \
             {from} to party {to}; replay it with the job and the seed of its recording",
            self.flips.len()
        ))
    }
}

fn place(
    is_bare: bool,
    from: PartyId,
    to: PartyId,
    slot: Slot,
    at: usize,
) -> (Slot, PartyId, PartyId, usize) {
    if is_bare {
        (Slot(slot.0.saturating_add(at as u64 / 8)), from, to, at % 8)
    } else {
        (slot, from, to, at)
    }
}

impl From<Script> for ByteScript {
    fn from(script: Script) -> Self {
        let mut bytes = Self::default();
        for ((slot, from, to), flips) in script.frames {
            bytes.add(from, to, slot, &flips);
        }
        bytes
    }
}

impl Adversary for ByteScript {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        let end = Slot(frame.slot.0.saturating_add(frame.payload.len() as u64 / 8));
        let bytes = (frame.from, frame.to, frame.slot, 0)..(frame.from, frame.to, end, 0);
        let flips = self.0.extract_if(bytes, |_| true);
        flips
            .map(|(.., slot, bit)| 8 * (slot.0 - frame.slot.0) as usize + bit)
            .collect()
    }
}

impl Adversary for Script {
    fn strike(&mut self, frame: &Frame<'_>) -> Vec<usize> {
        self.frames
            .remove(&(frame.slot, frame.from, frame.to))
            .unwrap_or_default()
    }
}

impl fmt::Display for Script {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "# from to slot bit bit ...")?;
        if let Some(planner) = self.planner {
            writeln!(out, "{PLANNER}{planner}")?;
        }
        for ((slot, from, to), flips) in &self.frames {
            write!(out, "{from} {to} {}", slot.0)?;
            flips.iter().try_for_each(|at| write!(out, " {at}"))?;
            writeln!(out)?;
        }
        Ok(())
    }
}

impl FromStr for Script {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Self, SettingError> {
        let mut script = Self::default();
        for (number, line) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
            let planner = line.trim().strip_prefix(PLANNER);
            if let Some(planner) = planner.and_then(|it| it.trim().parse::<u64>().ok()) {
                let known = (1..=LATEST_PLANNER).find(|&it| u64::from(it) == planner);
                script.planner = script.planner.max(Some(known.ok_or_else(|| {
                    SettingError::new(format!(
                        "line {number}: there is no planner {planner}, only 1 to {LATEST_PLANNER}; use the release that recorded the script"
                    ))
                })?));
            }
            let fields = line.split('#').next().unwrap_or_default();
            let numbers = fields.split_whitespace().map(str::parse);
            let place = |field: u64| usize::try_from(field).unwrap_or(usize::MAX);
            match numbers.collect::<Result<Vec<u64>, _>>().as_deref() {
                Ok([]) => {}
                Ok(&[from @ 1..=65_535, to @ 1..=65_535, slot, ref flips @ ..])
                    if from != to && !flips.is_empty() =>
                {
                    let [from, to] = [from, to].map(place).map(PartyId::new);
                    let flips = flips.iter().copied().map(place).collect();
                    script.add(from, to, Slot(slot), flips);
                }
                _ => {
                    let problem = "write two different party ids, a slot and at least one bit, as whole numbers: \"1 2 0 5\"";
                    return Err(SettingError::new(format!(
                        "line {number}: not a list of flips; {problem}"
                    )));
                }
            }
        }
        Ok(script)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_bad_line_is_named() {
        let error = "# flips\r\n1 2 0 5\r\n\r\n1 2 x 3"
            .parse::<Script>()
            .unwrap_err();
        assert!(error.to_string().starts_with("line 4:"), "{error}");
    }

    #[test]
    fn a_planner_is_read_and_one_that_does_not_exist_is_refused() {
        let planner = |text: &str| text.parse::<Script>().map(|it| it.planner);
        assert_eq!(planner("# planner 2\r\n1 2 0 5"), Ok(Some(2)));
        assert_eq!(planner("# planner unknown\n1 2 0 5"), Ok(None));
        for number in [0, 4, 258] {
            let error = planner(&format!("1 2 0 5\n# planner {number}")).unwrap_err();
            let words = format!("line 2: there is no planner {number}");
            assert!(error.to_string().starts_with(&words), "{error}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn whatever_parses_shows_as_the_same(text in "([1-3] [1-3]( [0-9]{1,20}){1,4}\n){0,4}|(?s).*") {
            if let Ok(script) = text.parse::<Script>() {
                prop_assert_eq!(script.to_string().parse(), Ok(script));
            }
        }
    }
}
