//! One `--link`: passes each caller on to the target, and the bytes of both through the channel.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_core::{Channel, PartyId};
use baton_job::lock;
use baton_net::socket::{Listener, connect};
use tokio::io::{AsyncReadExt, AsyncWriteExt, copy, sink};
use tokio::net::TcpStream;
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

const READ_BYTES: usize = 16 << 10;
/// What a batch is charged besides its bytes.
const BATCH_BYTES: usize = 128;
/// Past this many delayed bytes in one direction the sender is left unread, and TCP slows it.
const DELAYED_BYTES: usize = 256 << 10;

/// A link as the user gave it.
#[derive(Debug, Clone)]
pub(crate) struct Link {
    pub(crate) listen: String,
    pub(crate) target: String,
}

/// What the connections of one link share.
pub(crate) struct Carrier {
    pub(crate) link: Link,
    /// The channel's names for the callers and for the target.
    pub(crate) ends: [PartyId; 2],
    pub(crate) channel: Arc<Mutex<Channel>>,
    pub(crate) delay: Option<Duration>,
    /// Whether the last dial failed, so that callers who try again do not flood the log.
    pub(crate) down: AtomicBool,
}

impl Carrier {
    /// Serves callers for ever. Each needs one of the `seats`, and waits for it.
    pub(crate) async fn serve(self, listener: Listener, seats: Arc<Semaphore>) {
        let carrier = Arc::new(self);
        loop {
            let (caller, _) = listener.accept().await;
            let (carrier, seat) = (carrier.clone(), seats.clone().acquire_owned().await);
            tokio::spawn(async move {
                if let Some(target) = carrier.dial().await {
                    carrier.join(caller, target).await;
                }
                drop(seat);
            });
        }
    }

    async fn dial(&self) -> Option<TcpStream> {
        let Link { listen, target } = &self.link;
        let dialled = connect(target, 0).await;
        match (
            &dialled,
            self.down.swap(dialled.is_err(), Ordering::Relaxed),
        ) {
            (Err(why), false) => tracing::warn!(
                "cannot reach {target}: {why}; callers of {listen} are dropped until it answers"
            ),
            (Ok(_), true) => tracing::info!("{target} answers now"),
            _ => {}
        }
        dialled.ok()
    }

    /// Carries both directions, each to its own end.
    async fn join(&self, mut caller: TcpStream, mut target: TcpStream) {
        let _ = (caller.set_nodelay(true), target.set_nodelay(true));
        let (from_caller, to_caller) = caller.split();
        let (from_target, to_target) = target.split();
        let (there, there_over) = oneshot::channel::<()>();
        let (back, back_over) = oneshot::channel();
        let direction = async |end, mut from, to, running, other_over| {
            let passed = self.pass(end, &mut from, to).await;
            drop(running);
            if passed.is_err() {
                // The receiver is gone. A sender that is blocked might never read its last bytes.
                let mut nowhere = sink();
                tokio::select! {
                    _ = copy(&mut from, &mut nowhere) => {}
                    _ = other_over => {}
                }
            }
        };
        tokio::join!(
            direction(self.ends[0], from_caller, to_target, there, back_over),
            direction(self.ends[1], from_target, to_caller, back, there_over),
        );
    }

    /// Passes on all that `end` sends, and then the end of its stream. An error is the receiver's.
    async fn pass(
        &self,
        end: PartyId,
        from: &mut ReadHalf<'_>,
        mut to: WriteHalf<'_>,
    ) -> io::Result<()> {
        let room = &Semaphore::new(
            self.delay
                .map_or(READ_BYTES + BATCH_BYTES, |_| DELAYED_BYTES),
        );
        let (queue, mut batches) = mpsc::unbounded_channel();
        let read = async move {
            let (mut buffer, mut offset) = (vec![0; READ_BYTES], 0);
            while let Ok(count @ 1..) = from.read(&mut buffer).await {
                let share = room.acquire_many((count + BATCH_BYTES) as u32).await;
                let due = self.delay.map(|delay| Instant::now() + delay);
                let mut bytes = buffer[..count].to_vec();
                lock(&self.channel).carry_stream(end, offset, &mut bytes);
                offset += count as u64;
                let _ = queue.send((due, bytes, share));
            }
            Ok(())
        };
        let write = async {
            while let Some((due, bytes, _share)) = batches.recv().await {
                if let Some(due) = due {
                    sleep_until(due).await;
                }
                to.write_all(&bytes).await?;
            }
            to.shutdown().await
        };
        tokio::try_join!(read, write).map(drop)
    }
}
