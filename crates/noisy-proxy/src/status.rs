//! The ledger over HTTP, while the run goes on.

use std::fmt;
use std::sync::{Arc, Mutex};

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use baton_core::{Channel, Ledger};
use baton_job::{Failure, lock};
use baton_net::Background;
use baton_net::socket::Listener;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use crate::clients::Clients;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Shared = Arc<Mutex<Channel>>;
type Counters = Family<Vec<(&'static str, String)>, Counter>;

pub(crate) fn serve(
    background: &Background,
    address: &str,
    channel: Shared,
) -> Result<(), Failure> {
    let listener = Listener::bind(background, address, "--status")?;
    for address in listener.addresses() {
        tracing::info!("the ledger is at http://{address}/ledger");
    }
    let routes = Router::new()
        .route("/", get(ledger))
        .route("/ledger", get(ledger))
        .route("/metrics", get(metrics))
        .route("/health", get(async || "ok\n"))
        .fallback(async || (StatusCode::NOT_FOUND, "try /ledger, /metrics or /health\n"))
        .with_state(channel);
    background.spawn(async {
        let _ = axum::serve(Clients::new(listener), routes).await;
    });
    Ok(())
}

async fn ledger(State(channel): State<Shared>) -> Json<Ledger> {
    Json(lock(&channel).ledger())
}

async fn metrics(State(channel): State<Shared>) -> impl IntoResponse {
    let ledger = lock(&channel).ledger();
    exposition(&ledger)
        .map(|text| ([(CONTENT_TYPE, OPEN_METRICS)], text))
        .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}

fn exposition(ledger: &Ledger) -> Result<String, fmt::Error> {
    let mut registry = Registry::with_prefix("baton");
    registry.register("flips", "Bits flipped", ConstCounter::new(ledger.flips));
    let carried = ConstCounter::new(ledger.payload_bits);
    registry.register("payload_bits", "Payload bits carried", carried);
    if let Some(budget) = ledger.budget {
        registry.register("budget_flips", "The budget", ConstGauge::new(budget));
    }
    let [frames, bits, flips, steps]: [Counters; 4] = Default::default();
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
    let mut text = String::new();
    encode(&mut text, &registry)?;
    Ok(text)
}
