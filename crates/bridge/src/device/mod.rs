//! What a line runs on: a serial port, a serial server, or any other bytes.

mod serial;
mod stdio;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use thiserror::Error;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;

pub(crate) use self::serial::Serial;
use crate::config::LineConfig;
use crate::tcp::{dial, keep_alive};

/// A serial server that does not answer for this long is named in the log, and dialled anew.
const ANSWER_WITHIN: Duration = Duration::from_secs(3);

/// Bytes both ways.
pub trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

/// Where one end of a line is.
pub enum Device {
    /// A serial port or a pty.
    Serial(PathBuf),
    /// A serial server, as `host:port`.
    Server(String),
    /// Bytes that are open already, and whose end ends the line.
    Once(Option<Box<dyn Duplex>>),
}

/// Why a device cannot be used, with the fix.
#[derive(Debug, Error)]
pub enum DeviceError {
    /// It is missing, busy or out of reach.
    #[error("{0}")]
    Unavailable(String),
    /// It is no device for a line, or not with these settings.
    #[error("{0}")]
    Unsuitable(String),
}

pub(crate) struct OpenDevice {
    pub(crate) bytes: Box<dyn Duplex>,
    pub(crate) serial: Option<Serial>,
}

impl Device {
    /// Gives nothing once the bytes of [`Self::Once`] have been taken.
    pub(crate) async fn open(
        &mut self,
        config: &LineConfig,
    ) -> Option<Result<OpenDevice, DeviceError>> {
        match self {
            Self::Server(address) => Some(server(address).await),
            _ => self.open_now(config),
        }
    }

    /// The same, but it gives nothing for a serial server, which takes time.
    pub(crate) fn open_now(
        &mut self,
        config: &LineConfig,
    ) -> Option<Result<OpenDevice, DeviceError>> {
        match self {
            Self::Serial(path) => Some(Serial::open(path, config)),
            Self::Server(_) => None,
            Self::Once(bytes) => bytes.take().map(|bytes| {
                Ok(OpenDevice {
                    bytes,
                    serial: None,
                })
            }),
        }
    }
}

async fn server(address: &str) -> Result<OpenDevice, DeviceError> {
    let dialled = timeout(ANSWER_WITHIN, dial(address, keep_alive)).await;
    let dialled = dialled.unwrap_or_else(|_| Err(io::Error::other("the host does not answer")));
    let bytes = Box::new(dialled.map_err(|why| {
        DeviceError::Unavailable(format!(
            "cannot reach the serial server at {address}: {why}; start it, or check the address"
        ))
    })?);
    Ok(OpenDevice {
        bytes,
        serial: None,
    })
}
