//! The ledger as JSON and as metrics.

use std::sync::{Arc, Mutex};

use baton_core::{Channel, Ledger, WireCounts};
use baton_job::{Failure, lock};
use baton_net::Background;
use baton_net::transport::status::{self, Served};
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use serde::Serialize;

type Counters = Family<Vec<(&'static str, String)>, Counter>;

/// The channel's ledger, and what else befell the bytes of any wires.
#[derive(Serialize)]
pub(crate) struct Accounts {
    #[serde(flatten)]
    pub(crate) ledger: Ledger,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) wires: Vec<WireRow>,
}

/// One direction of a wire.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct WireRow {
    pub(crate) from: String,
    pub(crate) to: String,
    #[serde(flatten)]
    pub(crate) counts: WireCounts,
    /// Bytes that found the far pty full, because no program read it.
    pub(crate) unread: u64,
}

impl WireRow {
    pub(crate) fn columns(&self) -> [(&'static str, u64); 9] {
        let counts = &self.counts;
        [
            ("sent", counts.bytes),
            ("flips", counts.flips),
            ("lost", counts.lost),
            ("added", counts.added),
            ("garbled", counts.garbled),
            ("dropped", counts.dropped),
            ("collided", counts.collided),
            ("overflowed", counts.overflowed),
            ("unread", self.unread),
        ]
    }
}

/// Serves the ledger of a proxy that has no wires.
pub(crate) fn serve(
    background: &Background,
    address: &str,
    channel: Arc<Mutex<Channel>>,
) -> Result<(), Failure> {
    status::serve(background, address, move || Accounts {
        ledger: lock(&channel).ledger(),
        wires: Vec::new(),
    })
}

impl Served for Accounts {
    const NAME: &str = "ledger";

    fn register(&self, registry: &mut Registry) {
        let ledger = &self.ledger;
        registry.register("flips", "Bits flipped", ConstCounter::new(ledger.flips));
        let carried = ConstCounter::new(ledger.payload_bits);
        registry.register("payload_bits", "Payload bits carried", carried);
        if let Some(budget) = ledger.budget {
            registry.register("budget_flips", "The budget", ConstGauge::new(budget));
        }
        let [frames, bits, flips, steps, wires]: [Counters; 5] = Default::default();
        for link in &ledger.links {
            let labels = vec![("from", link.from.to_string()), ("to", link.to.to_string())];
            frames.get_or_create(&labels).inc_by(link.frames);
            bits.get_or_create(&labels).inc_by(link.payload_bits);
            flips.get_or_create(&labels).inc_by(link.flips);
        }
        for (step, &count) in &ledger.flips_by_step {
            steps
                .get_or_create(&vec![("step", step.clone())])
                .inc_by(count);
        }
        registry.register("link_frames", "Frames carried on a link", frames);
        registry.register("link_payload_bits", "Payload bits carried on a link", bits);
        registry.register("link_flips", "Bits flipped on a link", flips);
        registry.register("step_flips", "Bits flipped in a step of the scheme", steps);
        for (end, row) in (1_usize..).zip(&self.wires) {
            for (fate, count) in row.columns().into_iter().filter(|it| it.0 != "flips") {
                let labels = vec![("from", end.to_string()), ("fate", fate.into())];
                wires.get_or_create(&labels).inc_by(count);
            }
        }
        if !self.wires.is_empty() {
            registry.register("wire_bytes", "Bytes of a wire's end, by their fate", wires);
        }
    }
}
