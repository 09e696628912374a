//! A TCP relay that knows nothing of frames, and misbehaves as a test tells it to.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;

use super::{Cluster, wait_until};

/// Stands at the address of a party or of the proxy, until it is dropped.
pub(crate) struct Relay {
    address: SocketAddr,
    stopped: Arc<AtomicBool>,
}

impl Relay {
    /// Gives each connection for party `id` to `handle`, on a thread of its own, with the address
    /// where that party really listens.
    pub(crate) fn before(
        cluster: &mut Cluster,
        id: usize,
        handle: impl Fn(TcpStream, SocketAddr) + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, target) = (listener.local_addr().unwrap(), cluster.port(id));
        cluster.addresses[id] = address.to_string();
        let stopped: Arc<AtomicBool> = Arc::default();
        let (handle, stop) = (Arc::new(handle), stopped.clone());
        thread::spawn(move || {
            let callers = listener.incoming().flatten();
            for caller in callers.take_while(|_| !stop.load(SeqCst)) {
                let handle = handle.clone();
                thread::spawn(move || handle(caller, target));
            }
        });
        Self { address, stopped }
    }

    /// Lets `pass` write on whatever one read gave, in both directions. When it says `false`, or
    /// the input ends, that direction alone is closed.
    pub(crate) fn passing(
        cluster: &mut Cluster,
        id: usize,
        pass: impl Fn(&mut [u8], &TcpStream) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self::before(cluster, id, move |caller, target| {
            splice(&caller, target, &pass);
        })
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.stopped.store(true, SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

/// See [`Relay::passing`].
pub(crate) fn splice(
    caller: &TcpStream,
    target: SocketAddr,
    pass: &(impl Fn(&mut [u8], &TcpStream) -> bool + Sync),
) {
    let Ok(callee) = TcpStream::connect(target) else {
        return;
    };
    let pump = |mut from: &TcpStream, to: &TcpStream| {
        let _ = to.set_nodelay(true);
        let mut buffer = [0; 8192];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            if !pass(&mut buffer[..count], to) {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Write);
    };
    thread::scope(|scope| {
        scope.spawn(|| pump(caller, &callee));
        pump(&callee, caller);
    });
}

/// Passes bytes on as they are.
pub(crate) fn faithfully(bytes: &mut [u8], mut to: &TcpStream) -> bool {
    to.write_all(bytes).is_ok()
}

/// Stops a run in its middle for as long as a test needs to interfere with it.
pub(crate) struct Gate {
    bytes: Arc<AtomicUsize>,
    at: usize,
    open: Arc<AtomicBool>,
    _relay: Relay,
}

impl Gate {
    /// More than the handshakes of a small cluster take, also under TLS.
    const AT: usize = 15_000;

    pub(crate) fn before(cluster: &mut Cluster, id: usize) -> Self {
        Self::at(cluster, id, Self::AT)
    }

    /// A gate that shuts once so many bytes have passed.
    pub(crate) fn at(cluster: &mut Cluster, id: usize, at: usize) -> Self {
        let (bytes, open): (Arc<AtomicUsize>, Arc<AtomicBool>) = Default::default();
        let (count, opened) = (bytes.clone(), open.clone());
        let relay = Relay::passing(cluster, id, move |data, to| {
            if count.fetch_add(data.len(), SeqCst) + data.len() >= at {
                wait_until("the gate to open", || opened.load(SeqCst).then_some(()));
            }
            faithfully(data, to)
        });
        Self {
            bytes,
            at,
            open,
            _relay: relay,
        }
    }

    /// Waits until the run is under way, and holds it while `interfere` runs.
    pub(crate) fn midway<T>(&self, interfere: impl FnOnce() -> T) -> T {
        let reached = || (self.bytes.load(SeqCst) >= self.at).then_some(());
        wait_until("the run to get under way", reached);
        let result = interfere();
        self.open.store(true, SeqCst);
        result
    }
}

/// An envelope, built from docs/internals/wire-format.md.
pub(crate) fn envelope(slot: u64, length: u32) -> Vec<u8> {
    let mut bytes = [&slot.to_le_bytes()[..], &length.to_le_bytes()].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The envelope of a handshake message.
pub(crate) fn preamble(version: u16, sender: u16, length: u32) -> Vec<u8> {
    let magic: u64 = u32::from_le_bytes(*b"BATN").into();
    envelope(
        magic | u64::from(version) << 32 | u64::from(sender) << 48,
        length,
    )
}

/// Connects once something listens.
pub(crate) fn connect(address: SocketAddr) -> TcpStream {
    wait_until("a listener", || TcpStream::connect(address).ok())
}
