//! The threads, sockets and devices of a party. Its time is that of the runtimes which it gets here.

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use baton_bridge::{Device, DeviceError};
use baton_job::Failure;
use baton_job::line::DeviceName;

use super::socket::{Listener, connect};
use super::stream::{Stream, over_tcp};
use super::{Background, Bell};

/// A future of any type.
pub type Task<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;
/// Serves one caller.
pub type Serve = Box<dyn Fn(Stream, SocketAddr) -> Task<'static, ()> + Send>;

/// All that a party asks of its host, so that a test can give it virtual time and a network in memory.
pub trait System: Send + Sync + 'static {
    /// Starts a runtime.
    fn background(&self) -> io::Result<Background> {
        Background::start()
    }

    /// Binds `address`, serves up to `limit` callers at once, and gives the addresses that it has bound.
    fn listen(
        &self,
        background: &Background,
        address: &str,
        setting: &str,
        limit: usize,
        serve: Serve,
    ) -> Result<Vec<SocketAddr>, Failure> {
        let listener = Listener::bind(background, address, setting)?;
        let bound = listener.addresses().collect();
        background.spawn(listener.serve(limit, serve));
        Ok(bound)
    }

    /// See [`connect`].
    fn connect<'a>(&'a self, address: &'a str, attempt: u64) -> Task<'a, Result<Stream, String>> {
        Box::pin(async move { connect(address, attempt).await.map(over_tcp) })
    }

    /// What a name in peers.toml or in a flag stands for.
    fn device(&self, name: &DeviceName) -> Result<Device, DeviceError> {
        match name {
            DeviceName::Serial(path) => Ok(Device::Serial(path.clone())),
            DeviceName::Tcp(address) => Ok(Device::Server(address.clone())),
            DeviceName::Stdio => Device::stdio(),
        }
    }

    /// The party's own thread is about to wait in the reactor that has this bell.
    fn idle(&self, _: &Arc<Bell>) {}

    /// Lets the party's own thread wait.
    fn sleep(&self, time: Duration) {
        thread::sleep(time);
    }
}

/// The operating system, as it is.
pub struct Real;

impl System for Real {}
