//! A line's figures, as `--status` serves them.

use baton_bridge::LineStatus;
use baton_net::transport::status::Served;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;
use serde::Serialize;

#[derive(Serialize)]
#[serde(transparent)]
pub(super) struct LineMetrics(pub(super) LineStatus);

impl Served for LineMetrics {
    const NAME: &str = "status";

    fn register(&self, registry: &mut Registry) {
        let it = &self.0.statistics;
        #[rustfmt::skip]
        let counters = [
            ("line_bytes_sent", "Bytes written to the device", it.line_bytes_sent),
            ("line_bytes_received", "Bytes read from the device", it.line_bytes_received),
            ("useful_bytes_sent", "Streams' bytes that the other end has", it.useful_bytes_sent),
            ("useful_bytes_received", "Streams' bytes that came", it.useful_bytes_received),
            ("payload_bytes_sent", "Bytes put in cells", it.payload_bytes_sent),
            ("payload_bytes_resent", "Bytes put in cells again", it.payload_bytes_resent),
            ("cells_sent", "Cells sent", it.cells_sent),
            ("cells_received", "Good cells that came", it.cells_received),
            ("cells_lost", "Cells sent that did not arrive", it.cells_lost),
            ("cells_garbled", "Cells lost on their way here, at their full length", it.cells_garbled),
            ("seals_failed", "Records sent again after a false light cell", it.seals_failed),
            ("flips_corrected", "Flipped bits corrected", it.flips_corrected),
            ("restarts", "Restarts of the other end", it.restarts),
        ];
        for (name, help, count) in counters {
            registry.register(name, help, ConstCounter::new(count));
        }
        #[rustfmt::skip]
        let gauges = [
            ("working", "1 while the other end answers", f64::from(self.0.is_working())),
            ("streams", "Open streams", self.0.streams as f64),
            ("flip_rate", "Flips for each bit that came lately", it.flip_rate),
            ("wrong_rate", "Wrong bytes for each byte that came lately", it.wrong_rate),
            ("loss_rate", "Bytes lost or added for each byte sent lately", it.loss_rate),
            ("round_trip_seconds", "The measured round trip", it.round_trip_seconds),
        ];
        for (name, help, value) in gauges {
            registry.register(name, help, ConstGauge::new(value));
        }
    }
}
