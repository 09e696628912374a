//! The rules that the proof needs. Only test builds can switch one off, to show why it is there.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rule {
    /// Each link hashes into its own powers of the key.
    OwnPowers,
    /// The key is drawn after every Ready.
    LateKey,
    /// A link's old text holds the level's key.
    KeyInLevel,
    /// The links of the ring are checked, whether or not the protocol uses them.
    Ring,
    /// Done echoes a fresh nonce.
    Nonce,
}

pub(super) type Rules = crate::schemes::switches::Switches<Rule>;
