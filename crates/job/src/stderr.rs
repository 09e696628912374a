//! All that goes to stderr waits here for a thread of its own, so a reader that stops holds up nothing.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write};
use std::sync::{Condvar, Mutex, Once, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::lock::lock;

/// Beyond this, lines are dropped and counted.
const MOST_BYTES: usize = 4 << 20;
/// A pipe keeps a write of this size whole where processes share it.
const CHUNK_BYTES: usize = 4096;
/// A stderr that takes no chunk in this time is not waited for.
const PATIENCE: Duration = Duration::from_secs(1);

static QUEUE: Mutex<Queue> = Mutex::new(Queue {
    chunks: VecDeque::new(),
    bytes: 0,
    dropped: 0,
    busy_since: None,
});
static CHANGED: Condvar = Condvar::new();

struct Queue {
    chunks: VecDeque<Vec<u8>>,
    bytes: usize,
    /// Lines of which the log has yet to say that they were dropped.
    dropped: usize,
    /// While anything is unwritten, since when the oldest chunk has been next.
    busy_since: Option<Instant>,
}

/// Queues `text`, or drops it if too much waits.
pub fn write(text: &[u8]) {
    static WRITER: Once = Once::new();
    WRITER.call_once(|| {
        drop(
            thread::Builder::new()
                .name("log".into())
                .spawn(keep_writing),
        )
    });
    let mut queue = lock(&QUEUE);
    if queue.bytes >= MOST_BYTES {
        queue.dropped += text.iter().filter(|&&byte| byte == b'\n').count();
        return;
    }
    queue.bytes += text.len();
    queue.busy_since.get_or_insert_with(Instant::now);
    match queue.chunks.back_mut() {
        Some(last) if last.len() + text.len() <= CHUNK_BYTES => last.extend(text),
        _ => queue.chunks.push_back(text.into()),
    }
    CHANGED.notify_all();
}

/// Waits until all is written, unless stderr is blocked. Call it before results and before the exit.
pub fn flush() {
    let mut queue = lock(&QUEUE);
    while let Some(left) = (queue.busy_since).and_then(|it| PATIENCE.checked_sub(it.elapsed())) {
        let woken = CHANGED.wait_timeout(queue, left);
        queue = woken.unwrap_or_else(PoisonError::into_inner).0;
    }
}

fn keep_writing() {
    loop {
        let mut queue = lock(&QUEUE);
        let chunk = loop {
            if let Some(chunk) = queue.chunks.pop_front() {
                break chunk;
            }
            queue.busy_since = None;
            CHANGED.notify_all();
            queue = CHANGED.wait(queue).unwrap_or_else(PoisonError::into_inner);
        };
        (queue.bytes, queue.busy_since) = (queue.bytes - chunk.len(), Some(Instant::now()));
        let lines = if queue.bytes < MOST_BYTES / 2 {
            std::mem::take(&mut queue.dropped)
        } else {
            0
        };
        drop(queue);
        if lines > 0 {
            tracing::warn!("{lines} log lines were dropped, since stderr did not take them");
        }
        write_through(&chunk);
    }
}

/// Whoever shares stderr may have set it not to block.
fn write_through(mut rest: &[u8]) {
    while !rest.is_empty() {
        match io::stderr().write(rest).map_err(|error| error.kind()) {
            Ok(count @ 1..) => rest = &rest[count..],
            Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => thread::sleep(PATIENCE / 100),
            _ => return,
        }
    }
}
