//! What moves bytes and tells the time, whatever the bytes mean.

mod background;
pub mod certs;
mod clock;
mod connection;
mod reactor;
pub mod socket;
pub mod status;
pub(crate) mod stream;
pub mod system;
pub(crate) mod tls;

pub use background::Background;
pub use clock::Clock;
pub(crate) use clock::Hold;
pub use connection::Connection;
pub use reactor::{Bell, Reactor};
pub use stream::Stream;
