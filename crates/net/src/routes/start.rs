//! Starts a line from what users write about it.

use baton_bridge::{DeviceError, Driver, LineConfig, Timing};
use baton_job::Failure;
use baton_job::line::{DeviceName, Key, LineSettings};

use crate::transport::system::System;

/// Opens a device, which needs a runtime, and gives its line with the future that drives it.
/// [`LineConfig`] says what `parties` and `streams` are.
pub fn start_line(
    system: &dyn System,
    name: &DeviceName,
    settings: LineSettings,
    key: Option<&Key>,
    parties: Option<[usize; 2]>,
    streams: usize,
) -> Result<(Driver, impl Future<Output = ()> + Send + use<>), Failure> {
    let config = LineConfig {
        name: name.to_string(),
        timing: Timing {
            baud: settings.baud,
            stop_bits: settings.stop_bits,
            pace: settings.pace,
            packet_bytes: settings.packet_bytes,
            half_duplex: settings.half_duplex,
            turnaround: settings.turnaround(),
        },
        rts_cts: settings.rts_cts,
        key: key.map_or(&[][..], Key::secret).into(),
        parties,
        streams,
    };
    let device = system.device(name);
    let started = device.and_then(|device| Driver::new(device, config));
    started.map_err(|error| match error {
        DeviceError::Unavailable(why) => Failure::network(why),
        DeviceError::Unsuitable(why) => Failure::input(why),
    })
}
