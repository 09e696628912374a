//! Choices that users make by name, and the error for one that cannot be used.

use std::fmt;

/// The number of today's planner of `direct`. Scripts of flips fit only the plan that they were recorded under,
/// so a change to any plan needs a new number, and the older ones must go on giving their plans.
pub const LATEST_PLANNER: u8 = 3;

/// An option that cannot be used. The text names the cause and the fix.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SettingError(String);

impl SettingError {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }
}

/// Finds the one of `all` that shows as `name`, in any case.
pub(crate) fn by_name<T: fmt::Display + Clone>(
    kind: &str,
    all: &[T],
    name: &str,
) -> Result<T, SettingError> {
    all.iter()
        .find(|one| one.to_string().eq_ignore_ascii_case(name.trim()))
        .cloned()
        .ok_or_else(|| {
            let names: Vec<_> = all.iter().map(T::to_string).collect();
            SettingError::new(format!(
                "there is no {kind} {name:?}; choose one of {}",
                names.join(", ")
            ))
        })
}

/// Shows and parses a type by its `name`, among `$all`.
macro_rules! named {
    ($type:ty, $kind:literal, $all:expr) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = SettingError;

            fn from_str(name: &str) -> Result<Self, SettingError> {
                $crate::setting::by_name($kind, $all, name)
            }
        }

        impl TryFrom<String> for $type {
            type Error = SettingError;

            fn try_from(name: String) -> Result<Self, SettingError> {
                name.parse()
            }
        }
    };
}

pub(crate) use named;
