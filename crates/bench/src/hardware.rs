//! The machine that the times come from.

use std::env::consts::{ARCH, OS};
use std::{fs, thread};

/// A sentence on this machine, and on how many runs each time stands for.
pub(crate) fn note(repeats: u32) -> String {
    format!(
        "Times are medians of {repeats} interleaved runs, on {}.\n",
        name()
    )
}

/// This machine's cores and system.
pub(crate) fn name() -> String {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let cpu = field("/proc/cpuinfo", "model name").unwrap_or_else(|| ARCH.into());
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let version: Vec<_> = kernel.split('.').take(2).collect();
    let system = format!("{OS} {}", version.join("."));
    format!("{cores} cores of {cpu} ({})", system.trim())
}

fn field(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let line = text.lines().find(|line| line.starts_with(name))?;
    Some(line.split_once(':')?.1.trim().into())
}
