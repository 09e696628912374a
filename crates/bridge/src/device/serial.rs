//! Takes a serial port for this process alone, and keeps it in the modes that a line needs.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;

use rustix::fs::{Mode, OFlags};
use rustix::termios::{
    ControlModes, QueueSelector, SpecialCodeIndex, ioctl_tiocexcl, ioctl_tiocnxcl, isatty, tcflush,
    tcgetattr, ttyname,
};
use serial2_tokio::{FlowControl, SerialPort, Settings, StopBits};

use super::{DeviceError, OpenDevice};
use crate::config::LineConfig;
use crate::ioctl;

/// A pty keeps `TIOCEXCL` when its holder is killed. So a line signs the port with this value of a
/// control character that raw mode ignores, and the next one knows whose flag it finds.
const SIGNATURE: u8 = 0xba;
/// The usual value of that character.
const CONTROL_R: u8 = 0x12;

/// The hold on a serial port. Dropping it lets go at once.
pub(crate) struct Serial {
    /// Keeps off those programs that lock the port too.
    lock: File,
    port: SerialPort,
    settings: Settings,
    /// What [`modes`] gave once the settings were made.
    modes: String,
}

impl Serial {
    pub(super) fn open(path: &Path, line: &LineConfig) -> Result<OpenDevice, DeviceError> {
        let name = &line.name;
        let unopened = |error: io::Error| {
            let why = match error.kind() {
                ErrorKind::NotFound => {
                    "there is no such device; plug it in, and look for its name in /dev/serial/by-id"
                        .into()
                }
                ErrorKind::PermissionDenied => format!(
                    "permission is denied; join the group that `ls -lL {name}` shows, as with \
                     `sudo usermod -aG dialout $USER`, and log in again"
                ),
                ErrorKind::ResourceBusy => {
                    format!("it is in use; stop the program that `fuser -v {name}` names")
                }
                _ => format!("{error}; check that it is a serial port, and is plugged in"),
            };
            DeviceError::Unavailable(format!("cannot open {name}: {why}"))
        };
        // The lock comes first, so that the settings of a port in use stay as they are.
        let lock = open(path).map_err(unopened)?;
        if !isatty(&lock) {
            return Err(DeviceError::Unsuitable(format!(
                "{name} is not a serial port; give one such as /dev/ttyUSB0, or - for pipes"
            )));
        }
        if is_taken(&lock) {
            return Err(unopened(ErrorKind::ResourceBusy.into()));
        }
        let port = SerialPort::open(path, |old| configure(old, line)).map_err(|error| {
            DeviceError::Unsuitable(format!(
                "cannot set {name} to {} baud: {error}; choose a baud rate, stop bits and flow \
                 control that it has",
                line.timing.baud
            ))
        })?;
        let _ = port.discard_input_buffer();
        let serial = Self {
            port: port.try_clone().map_err(unopened)?,
            settings: port.get_configuration().map_err(unopened)?,
            modes: modes(&lock).map_err(unopened)?,
            lock,
        };
        let _ = ioctl_tiocexcl(&serial.lock);
        // On a pty, a flag that this user cannot pass would lock out a restart for good.
        if is_pty(&serial.lock) && open(path).is_err() {
            let _ = ioctl_tiocnxcl(&serial.lock);
        }
        Ok(OpenDevice {
            bytes: Box::new(port),
            serial: Some(serial),
        })
    }

    /// Sets the modes again if another program has changed them, and says whether it had to.
    pub(crate) fn restore(&mut self) -> io::Result<bool> {
        if modes(&self.lock)? == self.modes {
            return Ok(false);
        }
        // Setting them waits for unsent bytes, which a low CTS holds for good.
        tcflush(&self.lock, QueueSelector::OFlush)?;
        self.port.set_configuration(&self.settings)?;
        Ok(true)
    }
}

impl Drop for Serial {
    fn drop(&mut self) {
        // Closing waits for unsent bytes too.
        let _ = tcflush(&self.lock, QueueSelector::OFlush);
        let _ = ioctl_tiocnxcl(&self.lock);
        self.settings.as_termios_mut().c_cc[libc::VREPRINT] = CONTROL_R;
        let _ = self.port.set_configuration(&self.settings);
    }
}

fn open(path: &Path) -> io::Result<File> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}

/// Takes the lock, unless another program has that or `TIOCEXCL`.
fn is_taken(port: &File) -> bool {
    let signature = tcgetattr(port).map(|it| it.special_codes[SpecialCodeIndex::VREPRINT]);
    matches!(port.try_lock(), Err(TryLockError::WouldBlock))
        || ioctl::is_exclusive(port) == Some(true) && signature != Ok(SIGNATURE)
}

fn is_pty(port: &File) -> bool {
    let is_named = |name: &[u8]| name.starts_with(b"/dev/pts/") || name.starts_with(b"/dev/ttys");
    ttyname(port, Vec::new()).map_or(true, |name| is_named(name.as_bytes()))
}

fn configure(mut settings: Settings, line: &LineConfig) -> io::Result<Settings> {
    settings.set_raw();
    let termios = settings.as_termios_mut();
    // Even a byte with a framing error is kept, since a wrong byte costs less than a missing one.
    termios.c_iflag = 0;
    // Otherwise a lost carrier hangs up, and a receiver that was turned off stays so.
    termios.c_cflag |= (ControlModes::CLOCAL | ControlModes::CREAD).bits();
    termios.c_cc[libc::VREPRINT] = SIGNATURE;
    settings.set_baud_rate(line.timing.baud)?;
    if line.timing.stop_bits == 2 {
        settings.set_stop_bits(StopBits::Two);
    }
    if line.rts_cts {
        settings.set_flow_control(FlowControl::RtsCts);
    }
    Ok(settings)
}

/// All of a port's modes and speeds, in a form that can be compared.
fn modes(port: &File) -> io::Result<String> {
    Ok(format!("{:?}", tcgetattr(port)?))
}
