//! What to tell a user who is left without an output, or with a doubtful one.

use baton_core::{Figures, PartyId};

use crate::text::parties;

/// The warning for parties that have no input though the protocol's sample has one, if there are
/// any. `empty` is the flag that gives an empty one on purpose.
pub fn missing_inputs(ids: &[PartyId], empty: &str) -> Option<String> {
    (!ids.is_empty()).then(|| {
        format!(
            "there is no input for {}, though the protocol's sample has one, so the output may lack \
             data; give it with --input, or if there really is none, as `{empty}`",
            parties(ids)
        )
    })
}

/// The sentence that names the link on which `to` saw most damage.
pub fn damaged_link(from: PartyId, to: PartyId) -> String {
    format!("Most damage came on the link from party {from} to party {to}.")
}

/// For party `id` of a cluster: where the noise was, if it can tell, and what to change in peers.toml.
pub fn for_cluster(figures: &Figures, id: PartyId, noisiest: Option<PartyId>) -> String {
    let link = noisiest.map(|from| damaged_link(from, id) + " ");
    let or_rate = if figures.bare {
        ", or `expect_rate` if the noise is random,"
    } else {
        ""
    };
    format!(
        "{}The plan survives {} flips; to survive more, raise `tolerate`{or_rate} under [job] on every host",
        link.unwrap_or_default(),
        figures.guaranteed_flips
    )
}
