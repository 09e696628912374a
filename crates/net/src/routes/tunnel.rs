//! A connection of the mesh, as it starts here, passes through or ends here.
//!
//! The party that is dialled sends one byte first. Until then the dialler says nothing, so calls
//! do not pile up on a line whose other end has yet to start.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use baton_core::PartyId;
use tokio::io::{AsyncReadExt, AsyncWriteExt, ReadHalf, WriteHalf, duplex, split};
use tokio::time::sleep;

use super::Router;
use super::hop::{Hop, Request};
use crate::transport::stream::{Stream, over};

const COPY_BYTES: usize = 4096;
/// What a connection holds beyond this waits in the mesh, which drops it with the connection.
const PIPE_BYTES: usize = 16 << 10;

impl Router {
    /// Waits for as long as it takes until party `to` has taken a connection.
    pub(crate) async fn dial(self: &Arc<Self>, to: PartyId) -> Result<Stream, String> {
        let (mut theirs, ours) = duplex(PIPE_BYTES);
        let (lines, request) = (self.clone(), Request::new(self.me, Some(to)));
        self.runtime
            .spawn(async move { lines.carry(request, Box::new(ours)).await });
        if theirs.read_u8().await.is_ok() {
            return Ok(over(theirs));
        }
        // Dials in quick succession would keep a slow line busy.
        sleep(self.routes.beat).await;
        Err("it or a party on the way has restarted, or refuses the path".into())
    }

    /// The next connection that another party has dialled over lines.
    pub(crate) async fn accept(&self) -> Option<Stream> {
        let mut calls = self.calls.1.lock().await;
        loop {
            let mut pipe = calls.recv().await?;
            if pipe.write_u8(0).await.is_ok() {
                return Some(over(pipe));
            }
        }
    }

    /// Joins `caller` to the next hop, or to this party's mesh.
    pub(super) async fn carry(&self, request: Request, mut caller: Hop) {
        let place = self.tunnels.try_acquire().ok();
        let Some(_place) = place.filter(|_| !self.ended.load(Ordering::Relaxed)) else {
            return;
        };
        let onward = async {
            match self.routes.toward(PartyId::new(request.to.into()), self.me) {
                Some(next) => Some(self.open(next, request).await),
                None => {
                    let (theirs, ours) = duplex(PIPE_BYTES);
                    self.calls.0.send(theirs).await.ok()?;
                    Some(Box::new(ours) as Hop)
                }
            }
        };
        let callee = tokio::select! {
            callee = onward => callee,
            _ = caller.read_u8() => None,
        };
        if let Some(callee) = callee {
            let ((from_caller, to_caller), (from_callee, to_callee)) =
                (split(caller), split(callee));
            let _ = tokio::try_join!(copy(from_caller, to_callee), copy(from_callee, to_caller));
        }
    }
}

/// Carries one direction to its end, and fails if that comes before any byte.
///
/// Any other trouble only ends this direction, since a reset would lose the other's last bytes.
/// The mesh knows by its own counts whether a connection ended early.
async fn copy(mut from: ReadHalf<Hop>, mut to: WriteHalf<Hop>) -> Result<(), ()> {
    let (mut buffer, mut result) = (vec![0; COPY_BYTES], Err(()));
    while let Ok(count @ 1..) = from.read(&mut buffer).await {
        let _ = to.write_all(&buffer[..count]).await;
        let _ = to.flush().await;
        result = Ok(());
    }
    let _ = to.shutdown().await;
    result
}
