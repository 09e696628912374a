//! The repairs to the paper's compiler. Only test builds can switch one off, to show why it is there.

/// How often one hash set is handed over.
pub(crate) const HAND_OVERS: u32 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repair {
    /// A hash set is handed over more than once.
    ManyHandOvers,
    /// When heights differ, all of the lowest parties stay.
    LowestStay,
    /// The handed set is part of its giver's transcript.
    BindHandOver,
    /// A chain value holds the key beside the hash.
    ChainKey,
    /// The hashed text holds the top level's stamp.
    ChainStamp,
    /// Forward carries the hash that it confirms.
    VerdictHash,
}

pub(super) type Repairs = crate::schemes::switches::Switches<Repair>;
