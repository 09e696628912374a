//! The `[[line]]` tables, and the times that follow from them.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use baton_core::PartyId;

use crate::line::{DeviceName, LineSettings};

/// The most lines in a cluster.
pub const MAX_LINES: usize = 1024;

/// One `[[line]]` table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LineEntry {
    /// Its parties, the lower id first.
    pub between: [PartyId; 2],
    /// The device at each of them.
    pub devices: [DeviceName; 2],
    /// How both ends drive it.
    pub settings: LineSettings,
    /// The key file. Only its two parties read it.
    pub key: Option<PathBuf>,
}

impl LineEntry {
    /// The line with the usual key file in `folder`, such as `keys/1-2.key`.
    pub fn keyed(
        between: [PartyId; 2],
        devices: [DeviceName; 2],
        baud: u32,
        folder: &Path,
    ) -> Self {
        Self {
            between,
            devices,
            settings: LineSettings::new(baud),
            key: Some(folder.join(Self::key_name(between))),
        }
    }

    /// The usual key file of a line between these parties.
    pub fn key_name([low, high]: [PartyId; 2]) -> String {
        format!("keys/{low}-{high}.key")
    }

    /// The device of party `id` and the party at the other end, if the line ends at `id`.
    pub fn end(&self, id: PartyId) -> Option<(&DeviceName, PartyId)> {
        let at = self.between.iter().position(|&it| it == id)?;
        Some((&self.devices[at], self.between[1 - at]))
    }

    /// Long enough for a short message to cross and be acknowledged, behind a cell of other bytes.
    pub(super) fn beat(&self) -> Duration {
        let settings = &self.settings;
        let cells = (256 * settings.byte_time()).max(Duration::from_millis(250));
        match settings.half_duplex {
            true => 3 * cells + 20 * settings.turnaround(),
            false => cells,
        }
    }
}

impl fmt::Display for LineEntry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([low, high], [first, second]) = (self.between, &self.devices);
        write!(
            out,
            "the line between party {low} ({first}) and party {high} ({second})"
        )
    }
}
