//! Starts a line from what users write about it.

use baton_bridge::{DeviceError, Driver, LineConfig, MAX_STREAMS, Timing};
use baton_job::Failure;
use baton_job::line::{DeviceName, Key, LineSettings};

use crate::transport::system::{Real, System};

/// Opens a device, which needs a runtime, and gives its line with the future that drives it.
pub fn start_line(
    name: &DeviceName,
    settings: LineSettings,
    key: Option<&Key>,
) -> Result<(Driver, impl Future<Output = ()> + Send + use<>), Failure> {
    start_on(&Real, name, settings, key, None, MAX_STREAMS)
}

/// The same for a cluster. [`LineConfig`] says what `parties` and `streams` are.
pub(super) fn start_on(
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
