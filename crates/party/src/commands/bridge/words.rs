//! A line's figures, for people.

use baton_bridge::{LineStatus, Statistics};
use baton_report::words::{grouped, significant};

/// What has happened since `before`, on one line.
pub(super) fn lately(now: &LineStatus, before: &LineStatus) -> String {
    if !now.is_working() {
        return format!(
            "{}: {}",
            now.device,
            now.condition.to_string().replace('_', " ")
        );
    }
    let (new, old) = (&now.statistics, &before.statistics);
    let seconds = (now.seconds - before.seconds).max(0.001);
    let speed = |new: u64, old: u64| grouped((new.saturating_sub(old) as f64 / seconds) as u64);
    format!(
        "out {} B/s, in {} B/s; {}; {} sent again",
        speed(new.useful_bytes_sent, old.useful_bytes_sent),
        speed(new.useful_bytes_received, old.useful_bytes_received),
        noise(new),
        resent(new, old),
    )
}

/// The totals at the end.
pub(super) fn totals(status: &LineStatus) -> String {
    let all = &status.statistics;
    format!(
        "sent      {} useful bytes in {} on the line; {} sent again\n\
         received  {} useful bytes in {} on the line; {} flips corrected\n\
         lately    {}\n",
        grouped(all.useful_bytes_sent),
        grouped(all.line_bytes_sent),
        resent(all, &Statistics::default()),
        grouped(all.useful_bytes_received),
        grouped(all.line_bytes_received),
        grouped(all.flips_corrected),
        noise(all),
    )
}

fn noise(measured: &Statistics) -> String {
    let percent = |share: f64| match 100.0 * share {
        ..0.001 => "0".into(),
        percent => significant(percent),
    };
    let rates = [measured.flip_rate, measured.wrong_rate, measured.loss_rate];
    let [flips, wrong, lost] = rates.map(percent);
    format!("flips {flips}%, wrong bytes {wrong}%, lost bytes {lost}%")
}

fn resent(new: &Statistics, old: &Statistics) -> String {
    let again = new.payload_bytes_resent - old.payload_bytes_resent;
    let all = new.payload_bytes_sent - old.payload_bytes_sent;
    format!("{:.0}%", 100.0 * again as f64 / all.max(1) as f64)
}
